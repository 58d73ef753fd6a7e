#include "server/status/counters.h"

#include "server/accounts/permissions.h"

namespace server {

base::Task<bool> Counters::take_reading(hsm::Member& member, bool after_licence) {
  if (member.view().health != hsm::Health::kReady || member.is_tied_up()) co_return false;
  const std::string asked_at = co_await store_.now();
  const bool was_read = co_await member.read_counters();
  if (!was_read) co_return false;
  const std::string module_id = member.view().identity->module_id;
  if (const std::optional<hsm::Licence> licence = member.view().licence) {
    const bool was_added =
        co_await store_.add(module_id, asked_at, licence->transactions_left, after_licence);
    if (!was_added) co_return false;
  }
  due_at_[module_id] = base::after(std::chrono::hours(1));
  co_return true;
}

base::Task<> Counters::take_due_readings() {
  for (hsm::Member& member : pool_.members()) {
    const auto& identity = member.view().identity;
    if (identity && due_at_[identity->module_id] <= base::Clock::now()) co_await take_reading(member, false);
  }
}

base::Task<Counters::Report> Counters::reconcile(const db::User& user) {
  require(user, Permission::kAudit);
  Report report;
  for (hsm::Member& member : pool_.members()) {
    const bool was_read = co_await take_reading(member, false);
    if (!was_read) report.unread.push_back(member.view().name);
  }
  report.periods = co_await reports_.reconcile();
  co_return report;
}

}  // namespace server
