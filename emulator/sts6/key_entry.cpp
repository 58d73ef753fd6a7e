#include "emulator/sts6/key_entry.h"

#include <utility>

#include "base/text.h"
#include "sts/module/status.h"

namespace emulator::sts6 {
namespace {

constexpr std::size_t kLongestLine = 256;
constexpr std::size_t kMostLinesAhead = 8;
constexpr std::chrono::minutes kPatience(5);

}  // namespace

void KeyEntry::serve(Line& line) {
  std::unique_lock lock(mutex_);
  if (line_ != nullptr) {
    line.write("Another key-entry device is connected.\r\n");
    return;
  }
  line_ = &line;
  line.write("Key-entry device connected.\r\n");
  lock.unlock();
  for (std::string bytes = line.read(); !bytes.empty(); bytes = line.read()) {
    take(bytes);
    wipe(bytes.data(), bytes.size());
  }
  lock.lock();
  line_ = nullptr;
  hung_up_ = true;
  changed_.notify_all();
}

void KeyEntry::take(std::string_view bytes) {
  const std::lock_guard lock(mutex_);
  for (const char c : bytes) {
    if (std::exchange(after_return_, c == '\r') && c == '\n') continue;
    if (c == '\r' || c == '\n') {
      if (typed_.size() < kMostLinesAhead) typed_.push_back(typing_);
      typing_ = Secret();
    } else if (c == '\b' || c == '\x7F') {
      if (!typing_.empty()) typing_.pop_back();
    } else if (typing_.size() < kLongestLine) {
      typing_.push_back(c);
    }
  }
  changed_.notify_all();
}

void KeyEntry::begin(std::string_view title) {
  const std::lock_guard lock(mutex_);
  if (line_ == nullptr) throw sts::StatusError(sts::Status::kKeypadNotFound);
  hung_up_ = false;
  typing_ = Secret();
  typed_.clear();
  line_->write(title);
}

void KeyEntry::show(base::ByteView text) {
  const std::lock_guard lock(mutex_);
  if (!hung_up_) line_->write(base::as_text(text));
}

Secret KeyEntry::ask(std::string_view prompt) {
  constexpr std::string_view kCancel = "cancel";
  show(base::as_bytes(prompt));
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, kPatience, [&] { return hung_up_ || !typed_.empty(); });
  if (typed_.empty()) throw sts::StatusError(sts::Status::kKeypadEntryCancelled);
  Secret answer = std::move(typed_.front());
  typed_.pop_front();
  const std::string_view word = base::trim(base::as_text(answer));
  if (word.size() == kCancel.size() && base::to_lower(word) == kCancel)
    throw sts::StatusError(sts::Status::kKeypadEntryCancelled);
  return answer;
}

}  // namespace emulator::sts6
