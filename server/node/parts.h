#pragma once

#include <csignal>

#include "base/crypto.h"
#include "db/ledger/node_watch.h"
#include "db/ledger/postgres_store.h"
#include "db/ledger/retention.h"
#include "db/ledger/sweep.h"
#include "server/accounts/access_log.h"
#include "server/accounts/sessions.h"
#include "server/accounts/user_admin.h"
#include "server/approvals/approvals.h"
#include "server/books/books.h"
#include "server/books/feed.h"
#include "server/books/ledger_imports.h"
#include "server/keys/keys.h"
#include "server/meters/meters.h"
#include "server/node/node.h"
#include "server/node/ports.h"
#include "server/reports/reports.h"
#include "server/seal/seal_jobs.h"
#include "server/status/monitor.h"
#include "server/tills/tills.h"
#include "server/vending/vending.h"

namespace server {

/// The one place where a node's parts are wired together. Each part may use only those above it.
struct NodeParts {
  explicit NodeParts(config::Settings given) : settings(std::move(given)) {}

  config::Settings settings;
  base::Signals signals{SIGTERM, SIGINT, SIGHUP};
  Ports ports{settings};

  // Each workload has its own share of the connections, so that a report or a job never holds up a vend.
  std::string name = base::to_hex(base::random_bytes(4));
  db::Database for_calls{{settings.database.url, "stsvend " + name, {4, settings.database.timeout}}};
  db::Database for_reports{for_calls, {2, std::chrono::seconds(300), db::Workload::Kind::kSlow}};
  db::Database for_feed{for_calls, {1, std::chrono::seconds(60), db::Workload::Kind::kIndexed}};
  db::Database for_jobs{for_calls, {1, std::chrono::seconds(60)}};

  db::Clock clock;
  db::Deadlines deadlines = deadlines_of(settings);
  db::PostgresStore store{for_calls, name, deadlines};
  db::Readiness readiness{store, clock, deadlines};
  db::Journal journal{
      store, readiness, clock, deadlines, db::PostgresStore::kLanes, vouch_for_sales(settings.seal, name)};
  db::Positions positions{for_calls, readiness};
  db::NodeWatch node_watch{for_calls, readiness, clock, deadlines};
  db::Sweep sweep{for_jobs, clock, deadlines};
  db::Retention retention{
      for_jobs,
      clock,
      deadlines,
      {settings.vending.compliance_test_mode ? std::nullopt : settings.retention.tid_days,
       settings.retention.ledger_days, settings.retention.reference_days, !settings.seal.key.empty()}};
  db::UserStore user_store{for_calls};
  db::AuditStore audit{for_calls};
  db::ApprovalStore approval_store{for_calls};

  hsm::Pool pool{{settings.limits.module_queue, settings.limits.module_wait}};
  Metrics metrics;
  PasswordHasher hasher{settings.limits.password_hashes};
  AccessLog access{for_calls};
  Sessions sessions{user_store, hasher, access, settings.limits.clock_skew};
  UserAdmin users{user_store, hasher, settings.sign_in.least_password_length};
  RateLimits rates;
  ExcessWatch excesses{settings, for_calls};
  Meters meters{settings, {for_calls, for_reports, for_jobs}, pool, rates, access};
  Vending vending{settings, pool, journal, meters.store, rates, excesses, access, metrics};
  Tills tills{settings, for_calls, for_reports, vending, meters.store};
  Counters counters{pool, {for_calls, clock, deadlines}, {for_reports, clock, deadlines}};
  KeyMemory key_memory{pool, for_calls};
  Keys keys{pool, for_calls, counters, key_memory};
  Approvals approvals{settings.approvals, approval_store, user_store, audit};
  Books books{settings, for_calls, for_reports, access};
  Calendar calendar{for_reports};
  Reports reports{settings.reports, for_reports, calendar, positions};
  Feed feed{for_feed, positions};
  LedgerImports ledger_imports{for_reports, pool};
  SealJobs seal_jobs{settings, for_calls, clock};
  Monitor monitor{settings, pool, for_calls, meters.store, readiness, seal_jobs, ports.tls()};
  Services services{settings,  sessions, users,    rates,   vending,       meters,    pool,
                    keys,      monitor,  counters, metrics, books,         approvals, reports,
                    seal_jobs, tills,    calendar, feed,    ledger_imports};
  base::TaskGroup jobs;
};

}  // namespace server
