#pragma once

#include <set>

#include "db/database.h"
#include "db/users.h"
#include "sts/meter_pan.h"

namespace db {

/// A node's refusals of one user in one hour that are not in the ledger.
struct RefusalCount {
  base::UtcSecond hour;
  int user_id = 0;
  std::string code;
  std::int64_t refused = 0;
};

/// What callers have lately done to excess, on any node.
struct Excesses {
  struct Meter {
    sts::MeterPan pan;
    base::UtcMinute minute;  ///< the minute that the meter's TIDs have reached
    SupplyGroups supply_groups;
  };

  std::vector<Meter> furthest_meters;  ///< up to 100 of those whose TIDs are far ahead
  std::int64_t meters_ahead = 0;
  std::int64_t unkept_refusals = 0;  ///< the count covers this hour and the last
};

class ExcessStore {
 public:
  explicit ExcessStore(Database& database) : database_(database) {}

  /// Saves this node's counts. Each is the whole so far, so it may be saved again.
  base::Task<> save(const std::vector<RefusalCount>& counts);

  /// Remembers, for a week, those of these meters that have all the TIDs that they may after `far`, or any
  /// beyond next year.
  base::Task<> note_meters(const std::set<std::int64_t>& pans, base::UtcMinute far, base::UtcSecond now);

  base::Task<Excesses> read(base::UtcMinute far);

 private:
  Database& database_;
};

}  // namespace db
