#pragma once

#include <set>

#include "db/database.h"
#include "db/meters/record.h"

namespace db {

/// What is empty or false does not narrow a search.
struct MeterFilter {
  std::string number;           ///< digits with which the DRN starts
  std::set<int> supply_groups;  ///< any of these
  std::optional<int> krn;
  std::optional<int> other_krn_than;
  bool only_pending = false;
  bool only_set_aside = false;  ///< those that a person took off a key change
  std::optional<bool> is_blocked;
  bool only_disagreeing = false;
  std::optional<base::UtcSecond> not_seen_since;
  /// Whether `bought_at` also counts sales that are not yet noted. That costs a look at each meter's
  /// requests.
  bool reads_latest_sales = false;
  bool adds_unrecorded = false;  ///< meters that only the ledger knows
};

struct ListedMeter {
  MeterRecord record;  ///< its revision is 0 if only the ledger knows the meter
  bool is_pending = false;
  std::int64_t disagreements = 0;
  std::optional<base::UtcSecond> bought_at;
};

/// The meters of a supply group that are on one key revision.
struct RevisionCount {
  int krn = 0;
  std::int64_t meters = 0;
  std::int64_t unrecorded = 0;
  std::int64_t pending = 0;
  std::int64_t not_seen = 0;
};

/// Lists and counts of meters, from their records and from what the ledger last saw of them. A meter counts
/// as seen when it is sold credit.
class MeterCensus {
 public:
  MeterCensus(Database& for_reports, Database& for_jobs, std::chrono::days pending)
      : database_(for_reports), for_jobs_(for_jobs), pending_(pending) {}

  /// A background job: notes a bounded part of the ledger, and fills the key history after an upgrade.
  /// Returns true if more is waiting.
  base::Task<bool> step();
  /// Notes all the rest of the ledger. Until then, what the ledger last saw may be a few minutes old.
  base::Task<> catch_up();

  /// Finds a page of meters, in order of PAN.
  base::Task<std::vector<ListedMeter>> search(const MeterFilter& filter, std::optional<sts::MeterPan> after,
                                              int limit);
  base::Task<std::vector<RevisionCount>> count(sts::Sgc sgc, base::UtcSecond not_seen_since);

 private:
  Database& database_;
  Database& for_jobs_;
  std::chrono::milliseconds pending_;
};

}  // namespace db
