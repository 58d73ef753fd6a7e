#pragma once

#include "db/journal.h"

// The two statements of a vend, each for a whole batch.

namespace db {

base::Task<> write_openings(Database& database, std::vector<Opening*>& batch);
base::Task<> write_closings(Database& database, std::vector<Closing*>& batch);

}  // namespace db
