#pragma once

#include "config/settings.h"
#include "server/meters/confirmations.h"
#include "server/meters/help_desk.h"
#include "server/meters/imports.h"
#include "server/meters/records.h"

namespace server {

/// All that the service knows and tells of meters.
struct Meters {
  struct Databases {
    db::Database& for_calls;
    db::Database& for_reports;
    db::Database& for_jobs;
  };

  Meters(const config::Settings& settings, Databases databases, hsm::Pool& pool, RateLimits& rates,
         AccessLog& access)
      : store(databases.for_calls, settings.meters.pending),
        census(databases.for_reports, databases.for_jobs, settings.meters.pending),
        drafts(databases.for_reports, settings.meters.pending),
        records(store, census, pool),
        confirmations(databases.for_calls, store),
        imports(drafts, census, pool),
        help_desk(databases.for_calls, store, pool, rates, access, settings.retention.ledger_days) {}

  db::MeterStore store;
  db::MeterCensus census;
  db::DraftStore drafts;
  MeterRecords records;
  Confirmations confirmations;
  MeterImports imports;
  HelpDesk help_desk;
};

}  // namespace server
