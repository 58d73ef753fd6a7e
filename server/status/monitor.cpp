#include "server/status/monitor.h"

#include <algorithm>

#include "base/log.h"
#include "db/schema.h"
#include "server/seal/seal_jobs.h"
#include "server/status/alerts.h"

namespace server {

base::Task<> Monitor::check_database() {
  try {
    kmcs_ = co_await db::KeyFileStore(database_).kmcs();
    const base::UtcMinute far = base::to_minute(base::utc_now() + settings_.alerts.tid_lead);
    excesses_ = co_await db::ExcessStore(database_).read(far);
    meter_troubles_ = co_await meters_.troubles();
    const std::vector<std::string> risks = co_await db::durability_risks(database_);
    for (const std::string& risk : risks) {
      if (std::ranges::count(durability_risks_, risk) == 0) base::log(base::LogLevel::kWarning, risk);
    }
    durability_risks_ = risks;
    is_database_up_ = true;
  } catch (const db::Error& error) {
    if (std::exchange(is_database_up_, false))
      base::log(base::LogLevel::kError, "the database is lost", {{"cause", error.what()}});
  }
}

void Monitor::log_readiness() {
  const std::optional<db::Trouble> trouble = readiness_.trouble();
  if (std::exchange(was_in_trouble_, trouble.has_value()) == trouble.has_value()) return;
  if (!trouble) return base::log(base::LogLevel::kInfo, "selling again");
  base::log(base::LogLevel::kError, "cannot sell", {{"cause", trouble->cause}, {"detail", trouble->detail}});
}

Status Monitor::current(Scope scope) const {
  const base::UtcSecond now = base::utc_now();
  Status status{.is_database_up = is_database_up_, .certificate_expiry = tls_.certificate_expiry()};
  const bool is_any_ready = std::ranges::any_of(pool_.modules(), [](const hsm::ModuleQueue& module) {
    return module.view().health == hsm::Health::kReady;
  });
  for (const hsm::ModuleQueue& module : pool_.modules()) {
    status.modules.push_back(
        {module.view(), module.load(),
         module_alerts(module.view(), pool_.catalog(), settings_.alerts, now, scope, is_any_ready)});
  }
  const std::optional<db::Trouble> trouble = readiness_.trouble();
  if (trouble) status.ledger_trouble = trouble->cause;
  status.clock_skew = readiness_.skew();
  for (const std::vector<Alert>& alerts :
       {node_alerts(settings_, tls_.terms(), kmcs_, now), caller_alerts(excesses_, scope),
        meter_alerts(meter_troubles_, scope), ledger_alerts(trouble, status.clock_skew, settings_),
        seal_jobs_.alerts(scope)})
    status.alerts.insert(status.alerts.end(), alerts.begin(), alerts.end());
  for (const std::string& risk : durability_risks_) {
    status.alerts.push_back(
        {"EAlert.Durability", Alert::Severity::kWarning, risk, "Mend that in the settings of PostgreSQL."});
  }
  return status;
}

base::Task<Status> Monitor::fresh(Scope scope) {
  for (hsm::ModuleQueue& module : pool_.modules()) {
    if (module.is_idle()) co_await module.read_counter_and_clock();
  }
  co_return current(scope);
}

}  // namespace server
