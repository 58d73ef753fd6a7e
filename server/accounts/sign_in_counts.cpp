#include "server/accounts/sign_in_counts.h"

#include <algorithm>

#include <fmt/core.h>

namespace server {

void SignInCounts::Record::add(base::Deadline now, base::UtcSecond time) {
  if (times++ == 0) first = time;
  last = time;
  seen = now;
}

bool SignInCounts::count_repeat(const SignInKind& kind, base::Deadline now, base::UtcSecond time) {
  const auto found = records_.find(kind);
  if (found != records_.end()) found->second.add(now, time);
  return found != records_.end();
}

void SignInCounts::recorded(const SignInKind& kind, base::Deadline now) {
  if (records_.size() < kMostKinds)
    records_.emplace(kind, Record{.seen = now, .due = now + kFirstPause, .pause = kFirstPause});
}

void SignInCounts::count_failure(SignInKind kind, base::Deadline now, base::UtcSecond time) {
  if (failures_ >= kMostFailures && !records_.contains(kind)) kind.address = "other addresses";
  const auto [place, is_new] = records_.try_emplace(std::move(kind));
  if (is_new) ++failures_;
  place->second.add(now, time);
}

std::vector<SignInCounts::Count> SignInCounts::due(base::Deadline now, bool wants_all) {
  std::vector<Count> counts;
  for (auto place = records_.begin(); place != records_.end();) {
    const auto& [kind, record] = *place;
    if (record.times > 0 && (wants_all || now >= record.due))
      counts.push_back({kind, record.times, record.first, record.last});
    const bool is_over = record.times == 0 && now >= record.seen + kLongestPause;
    if (is_over && !kind.failure.empty()) --failures_;
    place = is_over ? records_.erase(place) : std::next(place);
  }
  return counts;
}

void SignInCounts::saved(const std::vector<Count>& counts, base::Deadline now) {
  for (const Count& count : counts) {
    Record& record = records_.at(count.kind);
    record.times -= count.times;
    record.first = count.last;  // of any that came while these were being saved
    record.pause = std::clamp(4 * record.pause, kFirstPause, kLongestPause);
    record.due = now + record.pause;
  }
}

db::AuditEntry to_audit_entry(const SignInCounts::Count& count) {
  const SignInKind& kind = count.kind;
  const std::string when = count.times == 1
                               ? "once, at " + base::to_iso(count.last)
                               : fmt::format("{} times, from {} to {}", count.times,
                                             base::to_iso(count.first), base::to_iso(count.last));
  if (kind.failure.empty()) return {kind.user, db::kSignedIn, kind.address, "again " + when};
  return {kind.user, db::kSignInFailed, kind.address, kind.failure + "; " + when};
}

}  // namespace server
