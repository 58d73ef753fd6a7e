#include "server/accounts/rate_limits.h"

#include "base/text.h"
#include "sts/refusal.h"

namespace server {

void RateLimits::admit(const db::User& user, base::Deadline now) {
  if (!user.calls_per_minute) return;
  const std::int64_t most = std::max<std::int64_t>(*user.calls_per_minute, 1);
  const Rate rate{most, base::Clock::duration(std::chrono::minutes(1)) / most};
  Bucket& calls = calls_[user.id];
  if (const std::chrono::seconds wait = calls.wait(rate, now); wait.count() > 0) {
    throw sts::Refusal(sts::Fault::kRateLimit, "User {} is limited to {} calls a minute. Try again in {} s.",
                       base::quote(user.name), most, wait.count());
  }
  calls.charge(rate, now);
}

}  // namespace server
