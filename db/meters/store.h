#pragma once

#include "base/async/batcher.h"
#include "db/meters/key_history.h"
#include "db/meters/record.h"
#include "db/users.h"

namespace db {

/// The calls whose meterConfig named another key than a meter's record, and the latest of them.
struct Disagreement {
  std::int64_t calls = 0;
  base::UtcSecond at;
  std::string user;
  sts::Meter given;
};

/// Up to 100 meters of each kind that an operator should look at, the latest first.
struct MeterTroubles {
  struct Meter {
    sts::MeterPan pan;
    SupplyGroups supply_groups;
  };

  std::vector<Meter> disagreeing;  ///< a call named another key for these in the past day
  std::vector<Meter> never_sold;   ///< a token that was never sold turned up for these in the past week
};

/// What the service knows of a meter's key.
struct KnownMeter {
  std::optional<MeterRecord> record;
  KeyHistory history;
};

/// Meters' records and histories, one at a time. Each change writes its audit entry in the same commit.
class MeterStore {
 public:
  /// A key change is presumed after `pending` at the earliest.
  MeterStore(Database& database, std::chrono::days pending);
  virtual ~MeterStore() = default;

  std::chrono::days pending_span() const { return pending_; }

  /// How much of a meter's history is read. The pending changes are enough for the slip of a sale by number.
  enum class Changes { kAll, kPending };

  base::Task<KnownMeter> find(const sts::MeterPan& pan);
  /// Does the same on the sales' connection, where concurrent calls share one statement. Unit tests replace
  /// this.
  virtual base::Task<KnownMeter> find_for_sale(const sts::MeterPan& pan, Changes changes);
  /// Finds the supply groups in which a meter may be, with or without a record. Returns nothing for an
  /// unknown meter.
  base::Task<SupplyGroups> groups_of(const sts::MeterPan& pan);
  base::Task<std::optional<Disagreement>> disagreement(const sts::Meter& meter);

  /// Stores a record, and leaves any block as it is. Returns false unless the stored one has its revision: 0
  /// for none.
  base::Task<bool> put(const MeterRecord& record, const std::string& actor);
  /// Blocks a meter or, without a reason, lifts its block.
  base::Task<> block(const sts::MeterPan& pan, const std::optional<std::string>& reason,
                     const std::string& actor);
  base::Task<> remove(const sts::MeterPan& pan, const std::string& actor);
  /// Notes that the meter has taken these changes, of which the last is the latest.
  base::Task<> confirm(const KeyHistory& taken, const std::string& actor);
  /// Ends the warning about the meter's changes that were set aside. They stay in its history.
  base::Task<> dismiss_set_aside(const sts::MeterPan& pan);

  base::Task<> note_never_sold(const sts::MeterPan& pan, const std::string& actor, const std::string& detail);
  base::Task<MeterTroubles> troubles();

 private:
  struct Lookup {
    sts::MeterPan pan;
    Changes changes = Changes::kAll;
    KnownMeter found;
  };

  base::Task<> look_up(const std::vector<Lookup*>& batch, Database& database);

  Database& database_;
  Database for_sales_;
  std::chrono::days pending_;
  base::Batcher<Lookup> lookups_;
};

}  // namespace db
