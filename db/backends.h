#pragma once

#include "db/database.h"

namespace db {

/// Ends the backends of nodes, of any version, that have waited too long in mid-statement for their node or
/// for a standby. They hold locks, and before version 17 none of PostgreSQL's time-outs ends them.
base::Task<> end_stuck_backends(Database& database);

}  // namespace db
