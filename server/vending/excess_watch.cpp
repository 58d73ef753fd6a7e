#include "server/vending/excess_watch.h"

#include "base/log.h"

namespace server {
namespace {

constexpr std::size_t kMostMetersToNote = 1000;

base::UtcSecond this_hour() { return std::chrono::floor<std::chrono::hours>(base::utc_now()); }

}  // namespace

bool ExcessWatch::keeps_refusal_of(int user_id) const {
  const auto kept = kept_.find(user_id);
  return kept == kept_.end() || kept->second.wait(refusal_rate(), base::Clock::now()).count() == 0;
}

void ExcessWatch::note_kept_refusal(int user_id) {
  if (burst_) kept_[user_id].charge(refusal_rate(), base::Clock::now());
}

void ExcessWatch::count_unkept_refusal(const db::User& user, std::string_view code) {
  if (++unkept_[{this_hour(), user.id, std::string(code)}].refused > 1) return;
  base::log(base::LogLevel::kWarning, "too many refusals to keep", {{"user", user.name}, {"code", code}});
}

void ExcessWatch::note_sale(int user_id) {
  if (const auto kept = kept_.find(user_id); kept != kept_.end()) kept->second.refund(refusal_rate());
}

void ExcessWatch::note_claim(const db::Request& request) {
  using enum db::Decision;
  if (!request.claim || !request.claim->paced_after || meters_.size() >= kMostMetersToNote) return;
  const db::Decision decision = request.decision;
  if (decision == kTooFast || decision == kTooFar || decision == kExhausted ||
      (decision == kGoOn && request.minute > base::utc_now() + far_))
    meters_.insert(request.pan->number());
}

base::Task<> ExcessWatch::save() {
  co_await save_counts();
  if (meters_.empty()) co_return;
  std::set<std::int64_t> meters = std::exchange(meters_, {});
  try {
    const base::UtcSecond now = base::utc_now();
    co_await store_.note_meters(meters, base::to_minute(now + far_), now);
  } catch (const db::Error&) {
    meters_.merge(meters);
    throw;
  }
}

base::Task<> ExcessWatch::save_counts() {
  std::vector<db::RefusalCount> changed;
  for (const auto& [key, count] : unkept_) {
    const auto& [hour, user_id, code] = key;
    if (count.refused > count.saved) changed.push_back({hour, user_id, code, count.refused});
  }
  if (changed.empty()) co_return;
  co_await store_.save(changed);
  for (const db::RefusalCount& count : changed)
    unkept_.at({count.hour, count.user_id, count.code}).saved = count.refused;
  // The last hour's stay, in case the clock is set back into it.
  std::erase_if(unkept_, [](const auto& entry) {
    return entry.second.refused == entry.second.saved &&
           std::get<0>(entry.first) < this_hour() - std::chrono::hours(1);
  });
}

}  // namespace server
