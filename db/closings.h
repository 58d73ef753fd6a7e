#pragma once

#include "db/database.h"
#include "db/records.h"

// The second commit of a vend: its result.

namespace db {

struct Closing {
  const std::string& id;
  const Ending& ending;
  bool stands = true;  ///< the database's answer: false if another node had given the request up
};

using Closings = std::vector<Closing*>;

/// Is rejected if any of the requests has a result already.
Statement insert_closings(Closings& batch);

/// Costs more, and lets the first result for a request stand.
base::Task<> write_closings(Database& database, Closings& batch);

}  // namespace db
