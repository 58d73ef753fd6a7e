#include "server/node/node.h"

#include <unistd.h>

#include "base/text.h"
#include "db/schema.h"
#include "server/approvals/key_changes.h"
#include "server/approvals/user_changes.h"
#include "server/books/voids.h"
#include "server/node/jobs.h"
#include "server/node/parts.h"
#include "server/node/start_watch.h"
#include "server/node/systemd.h"

namespace server {
namespace {

using base::LogLevel;
using base::Task;

Task<> prepare(NodeParts& node, StartWatch& watch) {
  watch.wait_for("the database and its schema");
  if (node.settings.database.migrate) {
    const std::vector<std::string> applied = co_await db::migrate(node.for_jobs, db::Indexes::kLater);
    if (!applied.empty())
      base::log(LogLevel::kInfo, "schema migrated", {{"version", std::to_string(db::schema_version())}});
  } else {
    co_await db::check_schema(node.for_jobs);
  }
  watch.wait_for("the modules");
  co_await base::catching(node.key_memory.recall());
  co_await node.pool.start();

  // If any of this fails, the node serves all the same, says why it cannot sell, and tries again.
  watch.wait_for("a commit in the database");
  co_await node.readiness.probe();
  if (!node.readiness.trouble_for_all()) {
    co_await base::catching(node.reports.check_settings());
    co_await base::catching(node.approvals.step());
    co_await base::catching(node.sweep.repair());
    co_await base::catching(node.counters.take_due_readings());
    co_await base::catching(node.key_memory.keep_up());
    co_await node.readiness.probe();
  }
  co_await node.monitor.check_database();
}

void start_listeners(NodeParts& node, ConsoleMeter* meter) {
  Ports& ports = node.ports;
  ports.start(node.services, meter);
  base::log(LogLevel::kInfo, "serving",
            {{"node", node.for_calls.node()},
             {"address", node.settings.listen.address},
             {"port", std::to_string(ports.thrift_port())},
             {"http_port", ports.http_port() ? std::to_string(*ports.http_port()) : "off"}});
  if (node.settings.vending.compliance_test_mode) base::log(LogLevel::kWarning, "compliance-test mode is on");
  for (const auto& [tag, language] : node.settings.utility.languages.all()) {
    if (language.untranslated().empty()) continue;
    base::log(LogLevel::kWarning, "a language lacks phrases, which stay in English",
              {{"language", tag}, {"phrases", base::join(language.untranslated(), " ")}});
  }
}

Task<> serve(NodeParts& node, ConsoleMeter* meter, const std::function<Task<>()>& when_serving) {
  StartWatch watch(node.signals);
  base::Expected<void> prepared = co_await base::catching(prepare(node, watch));
  co_await watch.stop();
  prepared.take();
  start_jobs(node);
  start_listeners(node, meter);
  systemd::tell_serving(node.jobs);
  if (when_serving) co_await when_serving();
  while (true) {
    const int signal = co_await node.signals.next();
    if (signal != SIGHUP) break;
    node.ports.reload_tls();
  }
  base::log(LogLevel::kInfo, "stopping");
  systemd::tell_stopping();
}

Task<> stop(NodeParts& node) {
  co_await node.ports.stop();
  co_await node.feed.stop();
  node.seal_jobs.cancel();
  co_await node.jobs.join();
  co_await save_what_jobs_hold(node);
  co_await node.journal.stop();
  if (!node.readiness.trouble_for_all()) co_await base::catching(node.seal_jobs.finish());
  co_await node.pool.stop();
}

}  // namespace

Node::Node(const config::Settings& settings, OpenModule open_module, ConsoleMeter* meter)
    : parts_(std::make_unique<NodeParts>(settings)), meter_(meter) {
  for (const config::Module& module : parts_->settings.modules)
    parts_->pool.add(module.name, module.link, open_module(module));
  parts_->approvals.add_kinds(user_change_kinds(parts_->services));
  parts_->approvals.add_kinds(key_change_kinds(parts_->keys));
  parts_->approvals.add_kinds({parts_->meters.imports.change_kind(), void_change_kind(parts_->for_calls),
                               parts_->ledger_imports.change_kind()});
}

Node::~Node() = default;

const Services& Node::services() const { return parts_->services; }

int Node::port() const { return parts_->ports.thrift_port(); }

std::optional<int> Node::http_port() const { return parts_->ports.http_port(); }

Task<> Node::run(const std::function<Task<>()>& when_serving) {
  base::Expected<void> ended = co_await base::catching(serve(*parts_, meter_, when_serving));
  co_await stop(*parts_);
  ended.take();
}

db::Deadlines deadlines_of(const config::Settings& settings) {
  db::Deadlines deadlines{
      settings.database.timeout, settings.limits.module_wait, {}, settings.limits.clock_skew};
  for (const config::Module& module : settings.modules)
    deadlines.link = std::max(deadlines.link, module.link.timeout);
  return deadlines;
}

void configure_log(const config::Log& settings) {
  const base::LogFormat usual = isatty(STDERR_FILENO) == 1 ? base::LogFormat::kText : base::LogFormat::kJson;
  base::configure_log(settings.level, settings.format.value_or(usual));
  base::route_standard_error();
}

}  // namespace server
