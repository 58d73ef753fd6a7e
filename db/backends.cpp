#include "db/backends.h"

#include "base/log.h"
#include "db/ledger/deadlines.h"

namespace db {

base::Task<> end_stuck_backends(Database& database) {
  const Rows ended =
      co_await database.query(R"(
    SELECT application_name, pg_terminate_backend(pid, 500) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = session_user AND application_name LIKE 'stsvend %'
      AND xact_start IS NOT NULL
      AND (wait_event IN ('ClientRead', 'ClientWrite') AND query_start < now() - $1::interval
           OR wait_event = 'SyncRep' AND query_start < now() - $2::interval))",
                              Deadlines::kLongestWaitForNode, Deadlines::kLongestWaitForStandby);
  for (const Row& backend : ended.all())
    base::log(base::LogLevel::kWarning, "ended a stuck backend",
              {{"node", backend.text("application_name")}});
}

}  // namespace db
