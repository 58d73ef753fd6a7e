#pragma once

#include "db/meters/census.h"
#include "db/meters/store.h"
#include "db/users.h"
#include "hsm_driver/pool/pool.h"
#include "server/meters/key_history.h"
#include "server/pages.h"
#include "server/vending/request.h"

namespace server {

struct MeterView {
  db::MeterRecord record;
  std::vector<ShownChange> history;
  std::int64_t disagreements = 0;                ///< how many calls named another key than the record's
  std::optional<db::Disagreement> disagreement;  ///< the latest, unless its key is out of the user's scope
  std::string warning;                           ///< why a sale by it may fail; usually empty
};

/// How far the meters of a supply group have moved to its latest key.
struct KeyChangeProgress {
  std::optional<sts::Krn> latest;  ///< empty if no module has a key of that group in use
  base::UtcSecond not_seen_since;
  std::vector<db::RevisionCount> revisions;
};

/// Keeps and lists meter records. Its calls keep to the user's scope, and throw Refusal.
class MeterRecords {
 public:
  MeterRecords(db::MeterStore& store, db::MeterCensus& census, const hsm::Pool& pool)
      : store_(store), census_(census), pool_(pool) {}

  base::Task<MeterView> show(const db::User& user, sts::MeterPan pan);
  /// Adds or replaces a record. With a `revision`, it does so only if that is still the record's: 0 for none.
  base::Task<MeterView> put(const db::User& user, const MeterConfig& config,
                            std::optional<std::int64_t> revision);
  /// Deletes a record. Returns a warning if a key change was pending, and otherwise nothing.
  base::Task<std::string> remove(const db::User& user, sts::MeterPan pan);
  /// Blocks a meter or, without a reason, lifts its block.
  base::Task<MeterView> block(const db::User& user, sts::MeterPan pan, std::optional<std::string> reason);

  base::Task<Page<db::ListedMeter>> search(const db::User& user, db::MeterFilter filter,
                                           std::optional<sts::MeterPan> after, int limit);
  base::Task<Pages<db::ListedMeter>> search_all(const db::User& user, db::MeterFilter filter);
  /// Lists a group's meters that a batch could move to another key, with or without a record.
  base::Task<Pages<db::ListedMeter>> list_for_batch(const db::User& user, sts::Sgc sgc,
                                                    db::MeterFilter filter, bool only_behind);
  /// Counts a group's meters by key revision. Without a time, a meter is not seen after 90 days without
  /// credit.
  base::Task<KeyChangeProgress> progress(const db::User& user, sts::Sgc sgc,
                                         std::optional<base::UtcSecond> not_seen_since);

 private:
  /// Narrows the filter to the user's scope, and brings what the ledger last saw up to date if the filter
  /// asks about that.
  base::Task<db::MeterFilter> prepare(const db::User& user, db::MeterFilter filter);
  /// The revision to which a sale would move a meter of this group.
  std::optional<sts::Krn> latest_revision(sts::Sgc sgc) const;
  /// Finds a meter that has a record.
  base::Task<db::KnownMeter> find(const db::User& user, sts::MeterPan pan);

  db::MeterStore& store_;
  db::MeterCensus& census_;
  const hsm::Pool& pool_;
};

}  // namespace server
