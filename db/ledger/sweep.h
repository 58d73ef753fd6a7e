#pragma once

#include "db/database.h"
#include "db/ledger/clock.h"
#include "db/ledger/deadlines.h"

namespace db {

/// A background job: walks the ledger a few minutes behind the present, settles what is left open, and adds
/// it to the hourly totals, the modules' charges and the totals of sales. Every node runs it, and none does
/// while the clocks disagree.
class Sweep {
 public:
  Sweep(Database& database, const Clock& clock, const Deadlines& deadlines)
      : database_(database), clock_(clock), deadlines_(deadlines) {}

  /// Undoes a bounded amount of what a clock that jumped has done. Returns true if more is waiting.
  base::Task<bool> repair();

  /// Does a bounded amount of work, repairs first. Returns true if more is waiting.
  base::Task<bool> step();

 private:
  Database& database_;
  const Clock& clock_;
  Deadlines deadlines_;
};

}  // namespace db
