#include "db/ledger/positions.h"

namespace db {

base::Task<bool> Positions::step() {
  if (readiness_.trouble_for_all()) co_return false;
  const Rows placed = co_await database_.query("CALL place_entries($1, NULL)", kEntriesPerStep);
  co_return placed.first().flag("more");
}

}  // namespace db
