#pragma once

#include <condition_variable>
#include <mutex>
#include <optional>
#include <string_view>

namespace emulator {

/// The command GL?EC, which is the same in both APIs. Safe from any thread.
class Echo {
 public:
  /// Waits as long as the request asks, and returns the part of its payload that goes back. Returns nothing,
  /// at once, if the payload is malformed.
  std::optional<std::string_view> answer(std::string_view payload);

  /// Ends any wait, now and from now on.
  void stop_waiting();

 private:
  std::mutex mutex_;
  std::condition_variable stop_;
  bool stopping_ = false;
};

}  // namespace emulator
