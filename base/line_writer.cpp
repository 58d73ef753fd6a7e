#include "base/line_writer.h"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <csignal>
#include <mutex>
#include <string>
#include <thread>

#include <poll.h>
#include <unistd.h>

namespace base {
namespace {

/// After a write the thread rests this long, so that under load one system call takes many lines.
constexpr std::chrono::milliseconds kRestAfterWrite{2};

/// Returns what could not be written.
std::string_view write_lines(int fd, std::string_view lines) {
  while (!lines.empty()) {
    const ssize_t count = write(fd, lines.data(), lines.size());
    pollfd room{.fd = fd, .events = POLLOUT};
    if (count >= 0) {
      lines.remove_prefix(static_cast<std::size_t>(count));
    } else if (errno != EAGAIN || poll(&room, 1, -1) < 0) {
      break;
    }
  }
  return lines;
}

}  // namespace

struct LineWriter::Queue {
  void drain(int fd) {
    std::string lines;
    std::unique_lock lock(mutex);
    while (true) {
      changed.wait(lock, [this] { return is_closed || !waiting.empty(); });
      if (is_closed) return;
      lines.swap(waiting);
      is_writing = true;
      lock.unlock();
      dropped += std::ranges::count(write_lines(fd, lines), '\n');
      lines.clear();
      std::this_thread::sleep_for(kRestAfterWrite);
      lock.lock();
      is_writing = false;
      changed.notify_all();
    }
  }

  std::size_t most_bytes = 0;
  std::atomic<std::uint64_t> dropped = 0;
  std::mutex mutex;
  std::condition_variable changed;
  std::string waiting;
  bool is_writing = false;
  bool is_closed = false;
};

LineWriter::LineWriter(int fd, std::size_t queue_bytes) : queue_(std::make_shared<Queue>()) {
  queue_->most_bytes = queue_bytes;
  // The thread inherits the mask, and so leaves every signal to the threads that expect it.
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  std::thread([queue = queue_, fd] { queue->drain(fd); }).detach();
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

LineWriter::~LineWriter() {
  const std::lock_guard lock(queue_->mutex);
  queue_->is_closed = true;
  queue_->changed.notify_all();
}

bool LineWriter::add(std::string_view line) {
  const std::lock_guard lock(queue_->mutex);
  if (queue_->waiting.size() + line.size() > queue_->most_bytes) {
    ++queue_->dropped;
    return false;
  }
  queue_->waiting += line;
  if (!queue_->is_writing) queue_->changed.notify_all();
  return true;
}

bool LineWriter::flush(std::chrono::milliseconds patience) {
  std::unique_lock lock(queue_->mutex);
  return queue_->changed.wait_for(lock, patience,
                                  [this] { return queue_->waiting.empty() && !queue_->is_writing; });
}

std::uint64_t LineWriter::dropped() const { return queue_->dropped; }

}  // namespace base
