#pragma once

#include "config/settings.h"
#include "db/key_files.h"
#include "db/ledger/excesses.h"
#include "db/ledger/readiness.h"
#include "db/meters/store.h"
#include "hsm_driver/pool/pool.h"
#include "server/accounts/scope.h"
#include "server/status/status.h"

namespace server {

class SealJobs;

/// Gathers a node's status.
class Monitor {
 public:
  Monitor(const config::Settings& settings, hsm::Pool& pool, db::Database& database, db::MeterStore& meters,
          const db::Readiness& readiness, const SealJobs& seal_jobs, const net::TlsContext& tls)
      : settings_(settings),
        pool_(pool),
        database_(database),
        meters_(meters),
        readiness_(readiness),
        seal_jobs_(seal_jobs),
        tls_(tls) {}

  /// Asks the database for what the status says of it. Call it every second or so.
  base::Task<> check_database();

  /// Logs a line when the ledger stops the node from selling, and when it lets it sell again.
  void log_readiness();

  /// Returns the status as it was last seen, with only the alerts in scope. This costs nothing, so anyone may
  /// ask.
  Status current(Scope scope = {}) const;

  /// Does as current(), once it has read the counter and the clock of each idle module. A busy one is not
  /// held up.
  base::Task<Status> fresh(Scope scope);

 private:
  const config::Settings& settings_;
  hsm::Pool& pool_;
  db::Database& database_;
  db::MeterStore& meters_;
  const db::Readiness& readiness_;
  const SealJobs& seal_jobs_;
  const net::TlsContext& tls_;
  bool was_in_trouble_ = false;
  bool is_database_up_ = false;
  std::vector<std::string> durability_risks_;
  std::vector<db::TrustedKmc> kmcs_;
  db::Excesses excesses_;
  db::MeterTroubles meter_troubles_;
};

}  // namespace server
