#pragma once

#include <algorithm>

#include "base/async/loop.h"

namespace server {

/// Allows `burst` uses at once, and then one for each `cost` of time.
struct Rate {
  std::int64_t burst = 1;
  base::Clock::duration cost{};
};

/// What someone has used of a Rate.
class Bucket {
 public:
  /// How long until there is room for one more, rounded up. Zero if there is room now.
  std::chrono::seconds wait(Rate rate, base::Deadline now) const {
    if (is_unused(now)) return {};
    const auto owed = paid_until_ - now - (rate.burst - 1) * rate.cost;
    return std::max(std::chrono::ceil<std::chrono::seconds>(owed), {});
  }

  void charge(Rate rate, base::Deadline now) { paid_until_ = std::max(paid_until_, now) + rate.cost; }
  void refund(Rate rate) { paid_until_ = std::max(paid_until_ - rate.cost, base::Deadline()); }
  bool is_unused(base::Deadline now) const { return paid_until_ <= now; }

 private:
  base::Deadline paid_until_;
};

}  // namespace server
