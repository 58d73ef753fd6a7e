#include "cli/node/node.h"

#include <csignal>

#include <unistd.h>

#include "base/crypto.h"
#include "cli/node/modules.h"
#include "db/housekeeping.h"
#include "db/ledger.h"
#include "db/schema.h"
#include "net/socket.h"
#include "server/accounts/sessions.h"
#include "server/accounts/user_admin.h"
#include "server/http/http_server.h"
#include "server/keys/keys.h"
#include "server/status/monitor.h"
#include "server/thrift/thrift_server.h"
#include "server/vending/vending.h"

namespace cli {
namespace {

using namespace std::chrono_literals;
using base::LogLevel;
using base::Task;

/// Connections may not take the descriptors that the database and the modules need.
net::Limits within_descriptor_limit(net::Limits limits, std::size_t share) {
  constexpr std::size_t kKeptBack = 128;
  const std::size_t available = std::max(net::raise_descriptor_limit(), 2 * kKeptBack) - kKeptBack;
  limits.connections = std::min(limits.connections, available * share / 4);
  return limits;
}

/// Does a chore until the group ends. A chore gives true if it has more to do at once.
Task<> repeat(base::TaskGroup& group, base::Clock::duration period, std::function<Task<bool>()> chore) {
  std::string last_failure;
  while (!group.is_ending()) {
    base::Clock::duration pause = period;
    try {
      const base::Deadline began = base::Clock::now();
      const bool has_more = co_await chore();
      if (has_more) pause = std::min(period, 2 * (base::Clock::now() - began));
      last_failure.clear();
    } catch (const std::exception& error) {
      if (std::exchange(last_failure, error.what()) != error.what()) {
        base::log(LogLevel::kWarning, "a chore failed", {{"cause", error.what()}});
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
    if (const std::optional<int> port = settings.listen.http_port) {
      http.emplace(settings.listen.address, *port, tls,
                   within_descriptor_limit(settings.limits.connections, 1));
    }
  }

  Task<> prepare_database();
  Task<> start();
  Task<> serve(const std::function<Task<>()>& when_serving);
  Task<> stop();
  void reload_certificate();

  Task<bool> watch_database() {
    co_await monitor.check_database();
    co_return false;
  }

  Task<bool> tend_modules() {
    co_await counters.take_due_readings();
    co_await keys.resume_loads();
    co_return false;
  }

  config::Settings settings;
  server::ConsoleMeter* meter = nullptr;
  base::Signals signals{SIGTERM, SIGINT, SIGHUP};
  net::TlsContext tls = net::TlsContext::for_server(settings.tls);
  net::Listener thrift{settings.listen.address, settings.listen.port, tls,
                       within_descriptor_limit(settings.limits.connections, 3)};
  std::optional<net::Listener> http;

  // Separate connections, so that a slow report or a chore never holds up a vend.
  std::string name = "stsvend " + base::to_hex(base::random_bytes(4));
  db::Database for_vends{{settings.database.url, name, 2, settings.database.timeout, true}};
  db::Database for_fetches{{settings.database.url, name, 4, settings.database.timeout, true}};
  db::Database for_calls{{settings.database.url, name, 4, settings.database.timeout}};
  db::Database for_reports{{settings.database.url, name, 2, 300s}};
  db::Database for_chores{{settings.database.url, name, 1, 60s}};

  db::UserStore user_store{for_calls};
  db::AuditStore audit{for_calls};
  db::Journal journal{for_vends, for_fetches};
  db::Ledger ledger{for_reports};
  db::Housekeeping housekeeping{
      for_chores, settings.vending.compliance_test_mode ? std::nullopt : settings.retention.tid_days,
      settings.retention.ledger_days};

  hsm::Pool pool{{settings.limits.module_queue, settings.limits.module_wait}};
  server::Metrics metrics;
  server::PasswordHasher hasher{settings.limits.password_hashes};
  server::Sessions sessions{user_store, hasher};
  server::UserAdmin users{user_store, hasher};
  server::Vending vending{settings.vending, pool, journal, metrics};
  server::Counters counters{pool, for_calls, for_reports};
  server::Keys keys{pool, for_calls, counters};
  server::Monitor monitor{settings, pool, for_calls, tls};
  server::Services services{settings, sessions, users,   vending, pool, keys,
                            monitor,  counters, metrics, ledger,  audit};
  base::TaskGroup chores;
};

Task<> Node::Parts::prepare_database() {
  if (!settings.database.migrate) co_return co_await db::check_schema(for_chores);
  const std::vector<std::string> applied = co_await db::migrate(for_chores);
  if (!applied.empty())
    base::log(LogLevel::kInfo, "schema migrated", {{"version", std::to_string(db::schema_version())}});
}

Task<> Node::Parts::start() {
  co_await prepare_database();
  co_await pool.start();
  co_await counters.take_due_readings();
  co_await monitor.check_database();
  chores.spawn(repeat(chores, 1s, [this] { return watch_database(); }));
  chores.spawn(repeat(chores, 1s, [this] { return tend_modules(); }));
  chores.spawn(repeat(chores, 2s, [this] { return housekeeping.step(); }));
  thrift.start([this](net::Connection& connection) { return server::serve_thrift(services, connection); });
  if (http)
    http->start(
        [this](net::Connection& connection) { return server::serve_http(services, connection, meter); });
  base::log(LogLevel::kInfo, "serving",
            {{"node", name},
             {"address", settings.listen.address},
             {"port", std::to_string(thrift.port())},
             {"http_port", http ? std::to_string(http->port()) : "off"}});
  if (settings.vending.compliance_test_mode) base::log(LogLevel::kWarning, "compliance-test mode is on");
}

Task<> Node::Parts::serve(const std::function<Task<>()>& when_serving) {
  co_await start();
  if (when_serving) co_await when_serving();
  while (true) {
    const int signal = co_await signals.next();
    if (signal != SIGHUP) break;
    reload_certificate();
  }
  base::log(LogLevel::kInfo, "stopping");
}

Task<> Node::Parts::stop() {
  base::TaskGroup listeners;
  listeners.spawn(thrift.stop());
  if (http) listeners.spawn(http->stop());
  co_await listeners.join();
  co_await chores.join();
  co_await journal.stop();
  co_await pool.stop();
}

void Node::Parts::reload_certificate() {
  try {
    tls = net::TlsContext::for_server(settings.tls);
    base::log(LogLevel::kInfo, "certificate reloaded", {{"expires", base::to_iso(tls.certificate_expiry())}});
  } catch (const std::exception& error) {
    base::log(LogLevel::kError, "the old certificate stays", {{"cause", error.what()}});
  }
}

Node::Node(const config::Settings& settings, server::ConsoleMeter* meter)
    : parts_(std::make_unique<Parts>(settings)) {
  parts_->meter = meter;
}

Node::~Node() = default;

const server::Services& Node::services() const { return parts_->services; }

int Node::port() const { return parts_->thrift.port(); }

std::optional<int> Node::http_port() const {
  return parts_->http ? std::optional(parts_->http->port()) : std::nullopt;
}

Task<> Node::run(const std::function<Task<>()>& when_serving) {
  base::Expected<void> ended = co_await base::catching(parts_->serve(when_serving));
  co_await parts_->stop();
  ended.take();
}

void configure_log(const config::Log& settings) {
  const base::LogFormat usual = isatty(STDERR_FILENO) == 1 ? base::LogFormat::kText : base::LogFormat::kJson;
  base::configure_log(settings.level, settings.format.value_or(usual));
}

}  // namespace cli
