#include "server/vending/tid_bounds.h"

#include <algorithm>

#include "sts/tid.h"

namespace server {

void keep_in_window(db::TidClaim& claim, const WindowEnds& windows) {
  if (claim.is_test_key || !claim.latest || !windows.of_chosen || *windows.of_chosen >= *claim.latest) return;
  // The first minute has passed the pool's own check, which leaves the very edge to the module.
  claim.latest = std::max(*windows.of_chosen, claim.earliest);
  claim.ends_with_window = true;
}

base::UtcMinute start_of_pacing(base::UtcMinute now, base::UtcMinute key_ends, const WindowEnds& windows) {
  const base::UtcMinute usual_end = now + sts::kTidWindow;
  const std::chrono::minutes window = std::min(windows.earliest.value_or(usual_end), usual_end) - now;
  return now + std::max(std::min(window * 6 / 7, (key_ends - now) / 2), std::chrono::minutes(0));
}

}  // namespace server
