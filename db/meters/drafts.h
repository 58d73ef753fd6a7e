#pragma once

#include <map>
#include <set>

#include "db/database.h"
#include "documents/lists/record_row.h"

namespace db {

/// What one row of a draft would do. The records are in the words of a call.
struct RowEffect {
  sts::MeterPan pan;
  std::optional<std::int64_t> row;
  std::string effect;  ///< "added", "changed", "unchanged" or "outdated"
  std::string was;     ///< for an outdated row that adds a record, that new record
  std::string wanted;  ///< for an outdated row, what it names
};

/// What a draft would do to the records, or has done.
struct DraftEffects {
  std::int64_t added = 0;
  std::int64_t changed = 0;
  std::int64_t unchanged = 0;
  std::int64_t outdated = 0;  ///< rows that name a key from which this service has moved the meter

  // The rest is filled only for a draft that is not yet applied.
  std::int64_t outdated_added = 0;             ///< outdated rows whose meters get a record, on the latest key
  std::int64_t setting_aside = 0;              ///< changed rows that take a record off a pending key change
  std::vector<sts::MeterPan> first_set_aside;  ///< the meters of the first few of those
  std::vector<RowEffect> examples;             ///< the first few that are changed, and that are outdated
  std::map<sts::KeyId, std::int64_t> meters_by_key;  ///< counts the rows that add or change a record
  std::uint64_t fingerprint = 0;  ///< a digest of the records that the draft changes, as they are now
  std::set<int> supply_groups;    ///< the groups of the rows, and of the records that they meet
};

struct Draft {
  enum class State { kOpen, kClosed, kApplying, kDone };

  std::int64_t id = 0;
  State state = State::kOpen;
  std::string owner;
  bool is_from_ledger = false;
  DraftEffects done;
};

/// Two rows that say different things of one meter.
struct RowClash {
  sts::MeterPan pan;
  std::int64_t row = 0;
  std::int64_t earlier_row = 0;
};

/// Many meter records that are gathered in the database, and then applied.
class DraftStore {
 public:
  DraftStore(Database& database, std::chrono::days pending) : database_(database), pending_(pending) {}

  base::Task<Draft> open(const std::string& owner, bool is_from_ledger);
  base::Task<std::optional<Draft>> find(std::int64_t id);

  /// Adds rows to a draft that is open. A row may be added twice.
  base::Task<std::vector<RowClash>> add(std::int64_t id,
                                        const std::vector<documents::lists::RecordRow>& rows);
  /// Adds what the ledger last saw of the meters in these supply groups, or in any: of those without a
  /// record, and if `replaces`, of those that it has seen on another key since their record last changed.
  /// It leaves out a meter that may be outside `scope`, unless that is empty.
  base::Task<> adopt(std::int64_t id, const std::set<int>& supply_groups, const std::set<int>& scope,
                     const std::optional<sts::MeterPan>& meter, bool replaces);

  /// Lets the draft take no more rows, and returns what it would do. After an upgrade, that waits until the
  /// key history is whole.
  base::Task<DraftEffects> close(std::int64_t id);
  /// Finds the supply groups under which the ledger knows the draft's meters that have no record.
  base::Task<std::set<int>> groups_in_ledger(std::int64_t id);
  /// Reads what a page of the rows would do, in order of PAN.
  base::Task<std::vector<RowEffect>> page(std::int64_t id, std::optional<sts::MeterPan> after, int limit);
  /// Deletes a draft, unless it is being applied.
  base::Task<> discard(std::int64_t id);

  /// Applies a closed draft. Once this has begun, some node will finish it.
  base::Task<DraftEffects> apply(std::int64_t id, const std::string& remark);

  /// A background job: goes on with a draft that its node has left half applied, and deletes forgotten ones.
  /// Returns true if more is waiting.
  base::Task<bool> step();

 private:
  base::Task<bool> apply_step(std::int64_t id);

  Database& database_;
  std::chrono::milliseconds pending_;
  std::optional<std::int64_t> taken_over_;
};

}  // namespace db
