#include "emulator/echo.h"

#include "base/text.h"

namespace emulator {

// STS600-8-6 6.2.5: two digits of delay, three of length, and that many characters.
std::optional<std::string_view> Echo::answer(std::string_view payload) {
  constexpr std::size_t kLongestEcho = 512;
  if (payload.size() < 5 || payload.size() > 5 + kLongestEcho || !base::is_digits(payload.substr(0, 5)) ||
      !base::is_printable_ascii(payload) ||
      base::parse_number<std::size_t>(payload.substr(2, 3)) != payload.size() - 5) {
    return std::nullopt;
  }
  if (const int delay = *base::parse_number<int>(payload.substr(0, 2)); delay > 0) {
    std::unique_lock lock(mutex_);
    stop_.wait_for(lock, std::chrono::seconds(delay), [&] { return stopping_; });
  }
  return payload.substr(2);
}

void Echo::stop_waiting() {
  const std::lock_guard lock(mutex_);
  stopping_ = true;
  stop_.notify_all();
}

}  // namespace emulator
