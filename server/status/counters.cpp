#include "server/status/counters.h"

namespace server {

base::Task<bool> Counters::take_reading(hsm::ModuleQueue& module, bool after_licence) {
  if (module.view().health != hsm::Health::kReady || module.is_tied_up()) co_return false;
  const std::string asked_at = co_await store_.now();
  const std::optional<hsm::ModuleQueue::CounterReading> reading = co_await module.read_counter();
  if (!reading) co_return false;
  const std::string& module_id = reading->module_id;
  if (reading->licence) {
    const bool was_added =
        co_await store_.add(module_id, asked_at, reading->licence->transactions_left, after_licence);
    if (!was_added) co_return false;
  }
  due_at_[module_id] = base::after(std::chrono::hours(1));
  co_return true;
}

base::Task<> Counters::take_due_readings() {
  for (hsm::ModuleQueue& module : pool_.modules()) {
    const auto& identity = module.view().identity;
    if (identity && due_at_[identity->module_id] <= base::Clock::now()) co_await take_reading(module, false);
  }
}

base::Task<Counters::Report> Counters::reconcile() {
  Report report;
  for (hsm::ModuleQueue& module : pool_.modules()) {
    const bool was_read = co_await take_reading(module, false);
    if (!was_read) report.unread.push_back(module.view().name);
  }
  report.periods = co_await reports_.reconcile();
  co_return report;
}

}  // namespace server
