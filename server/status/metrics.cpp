#include "server/status/metrics.h"

#include <unordered_map>

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include "base/log.h"
#include "server/status/status.h"
#include "sts/refusal.h"

namespace server {
namespace {

/// Gauges for one scrape.
class Gauges {
 public:
  void set(const std::string& name, const std::string& help, const prometheus::Labels& labels, double value) {
    prometheus::BuildGauge().Name("stsvend_" + name).Help(help).Register(registry_).Add(labels).Set(value);
  }

  void set_days_until(const std::string& thing, const std::string& of_what, const prometheus::Labels& labels,
                      base::UtcSecond time) {
    const std::chrono::duration<double, std::chrono::days::period> left = time - base::utc_now();
    set(thing + "_days_to_expiry", "Days until " + of_what + " expires.", labels, left.count());
  }

  void add_alerts(const std::string& module, const std::vector<Alert>& alerts) {
    for (const Alert& alert : alerts) {
      set("alert", "1 for each alert that is raised.",
          {{"module", module}, {"code", std::string(alert.code)}}, 1);
    }
  }

  std::vector<prometheus::MetricFamily> collect() const { return registry_.Collect(); }

 private:
  prometheus::Registry registry_;
};

void add_module(Gauges& gauges, const ModuleStatus& status) {
  const hsm::ModuleView& view = status.view;
  const prometheus::Labels module{{"module", view.name}};
  gauges.set("module_ready", "1 if the module can be used.", module,
             view.health == hsm::Health::kReady ? 1 : 0);
  gauges.set("module_queue_depth", "Requests waiting for the module.", module,
             static_cast<double>(status.queue_depth));
  gauges.add_alerts(view.name, status.alerts);
  if (view.clock_ahead) {
    gauges.set("module_clock_ahead_seconds", "The module's clock less the server's.", module,
               static_cast<double>(view.clock_ahead->count()));
  }
  if (view.licence) {
    gauges.set("module_transactions_left", "Transactions left in the module's licence.", module,
               static_cast<double>(view.licence->transactions_left));
    if (view.licence->expires)
      gauges.set_days_until("licence", "the module's licence", module, *view.licence->expires);
  }
  for (const auto& [id, key] : view.keys) {
    gauges.set_days_until("key", "the vending key", {{"module", view.name}, {"key", to_string(id)}},
                          expiry_of(key.attributes));
  }
}

}  // namespace

struct Metrics::State {
  using CounterFamily = prometheus::Family<prometheus::Counter>;

  CounterFamily& counters(const std::string& name, const std::string& help) {
    return prometheus::BuildCounter().Name(name).Help(help).Register(registry);
  }

  prometheus::Registry registry;
  CounterFamily& vends = counters("stsvend_vends_total", "Calls that issued tokens.");
  CounterFamily& user_vends = counters("stsvend_user_vends_total", "Calls that issued tokens, by user.");
  CounterFamily& refusals = counters("stsvend_refusals_total", "Calls that were refused.");
  prometheus::Counter& dropped_lines =
      counters("stsvend_log_lines_dropped_total", "Log lines that standard error did not take.").Add({});
  prometheus::Histogram& latency =
      prometheus::BuildHistogram()
          .Name("stsvend_vend_duration_seconds")
          .Help("Time from a request's arrival until its tokens are durable.")
          .Register(registry)
          .Add({}, std::vector{0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0});

  struct VendCounters {
    prometheus::Counter* of_all = nullptr;
    prometheus::Counter* of_user = nullptr;
  };
  /// By user and call. Family::Add() is too slow for every vend.
  std::unordered_map<std::string, std::map<std::string_view, VendCounters>> vend_counters;
};

Metrics::Metrics() : state_(std::make_unique<State>()) {
  // A series that is there from the start shows its first event as an increase.
  state_->vends.Add({{"call", "issueCreditToken"}});
  for (const sts::Fault fault :
       {sts::Fault::kModule, sts::Fault::kService, sts::Fault::kSignInAuthentication}) {
    state_->refusals.Add({{"code", std::string(error_code(fault))}});
  }
}

Metrics::~Metrics() = default;

void Metrics::count_issue(std::string_view call, const std::string& user, base::Clock::duration took) {
  State::VendCounters& counters = state_->vend_counters[user][call];
  if (counters.of_all == nullptr) {
    counters = {&state_->vends.Add({{"call", std::string(call)}}),
                &state_->user_vends.Add({{"call", std::string(call)}, {"user", user}})};
  }
  counters.of_all->Increment();
  counters.of_user->Increment();
  state_->latency.Observe(std::chrono::duration<double>(took).count());
}

void Metrics::count_refusal(std::string_view code) {
  state_->refusals.Add({{"code", std::string(code)}}).Increment();
}

std::string Metrics::render(const Status& status) const {
  state_->dropped_lines.Increment(static_cast<double>(base::dropped_log_lines()) -
                                  state_->dropped_lines.Value());
  Gauges gauges;
  gauges.set("ready", "1 if this node can sell.", {}, status.is_ready() ? 1 : 0);
  if (status.clock_skew) {
    gauges.set("clock_skew_seconds", "This node's clock less the database's.", {},
               std::chrono::duration<double>(*status.clock_skew).count());
  }
  gauges.set("database_up", "1 if the database answers.", {}, status.is_database_up ? 1 : 0);
  gauges.set_days_until("certificate", "the TLS certificate", {}, status.certificate_expiry);
  gauges.add_alerts("", status.alerts);
  for (const ModuleStatus& module : status.modules) add_module(gauges, module);
  const prometheus::TextSerializer serializer;
  return serializer.Serialize(state_->registry.Collect()) + serializer.Serialize(gauges.collect());
}

}  // namespace server
