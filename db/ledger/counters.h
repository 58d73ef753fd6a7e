#pragma once

#include <algorithm>

#include "db/database.h"
#include "db/ledger/clock.h"
#include "db/ledger/deadlines.h"

namespace db {

/// A module's counter against the ledger, from one licence to the next.
struct CounterPeriod {
  /// A request whose charge may or may not lie in the period.
  struct Doubt {
    std::string id;
    std::string message_id;
    std::string outcome;
  };

  std::string module;
  base::UtcSecond from;
  base::UtcSecond until;
  std::int64_t first_reading = 0;
  std::int64_t last_reading = 0;
  std::int64_t charged = 0;     ///< transactions that were charged for certain
  std::int64_t unknown = 0;     ///< the reply never came, or the node stopped
  std::int64_t in_flight = 0;   ///< under way at one of the two readings
  std::vector<Doubt> unknowns;  ///< the latest thousand
  /// Imported sales that are dated in the period and may be credit. Nobody knows which module made them.
  std::int64_t imported = 0;

  std::int64_t used() const { return first_reading - last_reading; }

  /// Transactions that the module used and the ledger cannot explain; negative for the reverse.
  std::int64_t discrepancy() const {
    return used() - std::clamp(used(), charged, charged + unknown + in_flight);
  }
};

/// Readings of the modules' transaction counters.
class CounterStore {
 public:
  CounterStore(Database& database, const Clock& clock, const Deadlines& deadlines)
      : database_(database), clock_(clock), deadlines_(deadlines) {}

  /// The database's time, to the microsecond. Take it before asking the module.
  base::Task<std::string> now();
  /// Stores a reading. Returns false if it cannot be dated: it took too long, or the clocks are wrong.
  base::Task<bool> add(const std::string& module, const std::string& asked_at, std::int64_t transactions_left,
                       bool after_licence);

  /// Settles what dead nodes left, and compares counters with the ledger. Reads only its untallied part.
  base::Task<std::vector<CounterPeriod>> reconcile();

 private:
  Database& database_;
  const Clock& clock_;
  Deadlines deadlines_;
};

}  // namespace db
