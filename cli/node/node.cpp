#include "cli/node/node.h"

#include <csignal>

#include <unistd.h>

#include "base/crypto.h"
#include "cli/node/modules.h"
#include "cli/node/ports.h"
#include "cli/node/start_watch.h"
#include "cli/node/systemd.h"
#include "db/ledger/ledger.h"
#include "db/ledger/node_watch.h"
#include "db/ledger/postgres_store.h"
#include "db/ledger/retention.h"
#include "db/ledger/sweep.h"
#include "db/schema.h"
#include "server/accounts/access_log.h"
#include "server/accounts/sessions.h"
#include "server/accounts/user_admin.h"
#include "server/approvals/approvals.h"
#include "server/keys/keys.h"
#include "server/meters/meters.h"
#include "server/reports/reports.h"
#include "server/seal/sealing.h"
#include "server/status/monitor.h"
#include "server/vending/vending.h"

namespace cli {
namespace {

using namespace std::chrono_literals;
using base::LogLevel;
using base::Task;

/// Does a background job until the group ends. A job gives true if it has more to do at once.
Task<> repeat(base::TaskGroup& group, base::Clock::duration period, std::function<Task<bool>()> job) {
  std::string last_failure;
  while (!group.is_ending()) {
    base::Clock::duration pause = period;
    try {
      const base::Deadline began = base::Clock::now();
      const bool has_more = co_await job();
      if (has_more) pause = std::min(period, 2 * (base::Clock::now() - began));
      last_failure.clear();
    } catch (const std::exception& error) {
      if (std::exchange(last_failure, error.what()) != error.what()) {
        base::log(LogLevel::kWarning, "a background job failed", {{"cause", error.what()}});
      }
    }
    co_await group.rest(pause);
  }
}

}  // namespace

struct Node::Parts {
  explicit Parts(const config::Settings& given) : settings(given) {
    for (const config::Module& module : settings.modules)
      pool.add(module.name, module.link, open_module(module));
    approvals.add_kind(server::meter_import_kind());
  }

  Task<> prepare(StartWatch& watch);
  void start_jobs();
  void start_listeners();
  Task<> serve(const std::function<Task<>()>& when_serving);
  Task<> stop();

  Task<> keep_probing();
  Task<bool> check_database();
  Task<bool> tend_modules();
  Task<bool> watch_nodes();
  Task<bool> save_excesses();
  Task<bool> save_access(bool is_stopping);
  Task<bool> finish_indexes();
  /// A step that writes would only wait for its time-out while nothing can commit.
  Task<bool> if_writable(Task<bool> step) const;

  config::Settings settings;
  server::ConsoleMeter* meter = nullptr;
  base::Signals signals{SIGTERM, SIGINT, SIGHUP};
  Ports ports{settings};

  // Each workload has its own share of the connections, so that a report or a job never holds up a vend.
  std::string name = base::to_hex(base::random_bytes(4));
  db::Database for_calls{{settings.database.url, "stsvend " + name, {4, settings.database.timeout}}};
  db::Database for_reports{for_calls, {2, 300s, db::Workload::Kind::kSlow}};
  db::Database for_jobs{for_calls, {1, 60s}};

  db::Clock clock;
  db::Deadlines deadlines = deadlines_of(settings);
  db::PostgresStore store{for_calls, name, deadlines};
  db::Readiness readiness{store, clock, deadlines};
  db::Journal journal{store, readiness, clock, deadlines, db::PostgresStore::kLanes};
  db::NodeWatch node_watch{for_calls, readiness, clock, deadlines};
  db::Sweep sweep{for_jobs, clock, deadlines};
  db::Retention retention{for_jobs,
                          clock,
                          deadlines,
                          {settings.vending.compliance_test_mode ? std::nullopt : settings.retention.tid_days,
                           settings.retention.ledger_days, !settings.seal.key.empty()}};
  db::Ledger ledger{for_reports};
  db::UserStore user_store{for_calls};
  db::AuditStore audit{for_calls};

  hsm::Pool pool{{settings.limits.module_queue, settings.limits.module_wait}};
  server::Metrics metrics;
  server::PasswordHasher hasher{settings.limits.password_hashes};
  server::AccessLog access{for_calls};
  server::Sessions sessions{user_store, hasher, access, settings.limits.clock_skew};
  server::UserAdmin users{user_store, hasher, settings.sign_in.least_password_length};
  server::RateLimits rates;
  server::ExcessWatch excesses{settings, for_calls};
  server::Meters meters{settings, {for_calls, for_reports, for_jobs}, pool, rates, access};
  server::Vending vending{settings, pool, journal, meters.store, rates, excesses, access, metrics};
  server::Counters counters{pool, {for_calls, clock, deadlines}, {for_reports, clock, deadlines}};
  server::KeyMemory key_memory{pool, for_calls};
  server::Keys keys{pool, for_calls, counters, key_memory};
  server::Approvals approvals{settings.approvals, for_calls};
  server::Reports reports{settings.reports, for_reports};
  server::Sealing sealing{settings, for_calls, clock};
  server::Monitor monitor{settings, pool, for_calls, meters.store, readiness, sealing, ports.tls()};
  server::Services services{settings, sessions, users,  rates, vending, meters,    pool,    keys,   monitor,
                            counters, metrics,  ledger, audit, access,  approvals, reports, sealing};
  bool has_all_indexes = false;
  base::TaskGroup jobs;
};

Task<> Node::Parts::prepare(StartWatch& watch) {
  watch.wait_for("the database and its schema");
  if (settings.database.migrate) {
    const std::vector<std::string> applied = co_await db::migrate(for_jobs, db::Indexes::kLater);
    if (!applied.empty())
      base::log(LogLevel::kInfo, "schema migrated", {{"version", std::to_string(db::schema_version())}});
  } else {
    co_await db::check_schema(for_jobs);
  }
  watch.wait_for("the modules");
  co_await base::catching(key_memory.recall());
  co_await pool.start();

  // If any of this fails, the node serves all the same, says why it cannot sell, and tries again.
  watch.wait_for("a commit in the database");
  co_await readiness.probe();
  if (!readiness.trouble_for_all()) {
    co_await base::catching(reports.check_settings());
    co_await base::catching(approvals.step());
    co_await base::catching(sweep.repair());
    co_await base::catching(counters.take_due_readings());
    co_await base::catching(key_memory.keep_up());
    co_await readiness.probe();
  }
  co_await monitor.check_database();
}

void Node::Parts::start_jobs() {
  jobs.spawn(keep_probing());
  jobs.spawn(repeat(jobs, 1s, [this] { return check_database(); }));
  jobs.spawn(repeat(jobs, 1s, [this] { return if_writable(tend_modules()); }));
  jobs.spawn(repeat(jobs, 1s, [this] { return watch_nodes(); }));
  jobs.spawn(repeat(jobs, 1s, [this] { return if_writable(save_excesses()); }));
  jobs.spawn(repeat(jobs, 2s, [this] { return if_writable(sweep.step()); }));
  jobs.spawn(repeat(jobs, 2s, [this] { return if_writable(meters.census.step()); }));
  jobs.spawn(repeat(jobs, 2s, [this] { return if_writable(meters.drafts.step()); }));
  jobs.spawn(repeat(jobs, 2s, [this] { return if_writable(retention.step()); }));
  jobs.spawn(repeat(jobs, 1s, [this] { return if_writable(save_access(false)); }));
  jobs.spawn(repeat(jobs, 1s, [this] { return sealing.step(!readiness.trouble_for_all()); }));
  jobs.spawn(repeat(jobs, 2s, [this] { return if_writable(sealing.allow_pruning()); }));
  jobs.spawn(repeat(jobs, 5s, [this] { return if_writable(approvals.step()); }));
  if (settings.database.migrate)
    jobs.spawn(repeat(jobs, 10s, [this] { return if_writable(finish_indexes()); }));
}

Task<> Node::Parts::keep_probing() {
  while (!jobs.is_ending()) {
    const db::Deadlines::Span pause = co_await readiness.probe();
    monitor.log_readiness();
    co_await jobs.rest(pause);
  }
}

Task<bool> Node::Parts::check_database() {
  co_await monitor.check_database();
  co_return false;
}

Task<bool> Node::Parts::tend_modules() {
  co_await key_memory.keep_up();
  co_await counters.take_due_readings();
  co_await keys.resume_loads();
  co_return false;
}

Task<bool> Node::Parts::watch_nodes() {
  co_await node_watch.step();
  co_return false;
}

Task<bool> Node::Parts::save_excesses() {
  co_await excesses.save();
  co_return false;
}

Task<bool> Node::Parts::save_access(bool is_stopping) {
  co_await access.save(is_stopping);
  co_return false;
}

Task<bool> Node::Parts::finish_indexes() {
  if (!has_all_indexes) has_all_indexes = co_await db::finish_indexes(for_reports, jobs);
  co_return false;
}

Task<bool> Node::Parts::if_writable(Task<bool> step) const {
  if (readiness.trouble_for_all()) co_return false;
  co_return co_await step;
}

void Node::Parts::start_listeners() {
  ports.start(services, meter);
  base::log(LogLevel::kInfo, "serving",
            {{"node", for_calls.node()},
             {"address", settings.listen.address},
             {"port", std::to_string(ports.thrift_port())},
             {"http_port", ports.http_port() ? std::to_string(*ports.http_port()) : "off"}});
  if (settings.vending.compliance_test_mode) base::log(LogLevel::kWarning, "compliance-test mode is on");
}

Task<> Node::Parts::serve(const std::function<Task<>()>& when_serving) {
  StartWatch watch(signals);
  base::Expected<void> prepared = co_await base::catching(prepare(watch));
  co_await watch.stop();
  prepared.take();
  start_jobs();
  start_listeners();
  systemd::tell_serving(jobs);
  if (when_serving) co_await when_serving();
  while (true) {
    const int signal = co_await signals.next();
    if (signal != SIGHUP) break;
    ports.reload_tls();
  }
  base::log(LogLevel::kInfo, "stopping");
  systemd::tell_stopping();
}

Task<> Node::Parts::stop() {
  co_await ports.stop();
  sealing.cancel();
  co_await jobs.join();
  if (!readiness.trouble_for_all()) co_await base::catching(key_memory.keep_up(true));
  co_await base::catching(if_writable(save_excesses()));
  co_await base::catching(if_writable(save_access(true)));
  co_await journal.stop();
  if (!readiness.trouble_for_all()) co_await base::catching(sealing.finish());
  co_await pool.stop();
}

Node::Node(const config::Settings& settings, server::ConsoleMeter* meter)
    : parts_(std::make_unique<Parts>(settings)) {
  parts_->meter = meter;
}

Node::~Node() = default;

const server::Services& Node::services() const { return parts_->services; }

int Node::port() const { return parts_->ports.thrift_port(); }

std::optional<int> Node::http_port() const { return parts_->ports.http_port(); }

Task<> Node::run(const std::function<Task<>()>& when_serving) {
  base::Expected<void> ended = co_await base::catching(parts_->serve(when_serving));
  co_await parts_->stop();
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

}  // namespace cli
