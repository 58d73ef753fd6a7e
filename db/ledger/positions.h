#pragma once

#include "db/database.h"
#include "db/ledger/readiness.h"

namespace db {

/// A background job: gives settled entries their places in the one order of the books. Every node runs it.
/// db/procedures/17_positions.sql explains how.
class Positions {
 public:
  static constexpr int kEntriesPerStep = 20'000;

  Positions(Database& database, const Readiness& readiness) : database_(database), readiness_(readiness) {}

  /// Does a bounded amount of work, or none while nothing can commit. Returns true if more is waiting.
  base::Task<bool> step();

 private:
  Database& database_;
  const Readiness& readiness_;
};

}  // namespace db
