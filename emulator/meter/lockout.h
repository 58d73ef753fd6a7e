#pragma once

#include <algorithm>
#include <chrono>

#include "base/utc.h"

namespace emulator {

/// A keypad that locks after rejections, as CLOU's meters do: for 10 s at the third in a row, and twice as
/// long at each further one.
struct Lockout {
  static constexpr int kFirstLockingRejection = 3;
  static constexpr int kMostDoublings = 7;  ///< which makes 1,280 s

  std::chrono::seconds left_at(base::UtcSecond now) const {
    return std::max(until - now, std::chrono::seconds(0));
  }

  void note_token(bool is_rejected, base::UtcSecond now) {
    rejections = is_rejected ? rejections + 1 : 0;
    if (rejections >= kFirstLockingRejection)
      until = now + std::chrono::seconds(10 << std::min(rejections - kFirstLockingRejection, kMostDoublings));
  }

  bool operator==(const Lockout&) const = default;

  int rejections = 0;  ///< in a row
  base::UtcSecond until;
};

}  // namespace emulator
