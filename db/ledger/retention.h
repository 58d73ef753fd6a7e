#pragma once

#include "db/database.h"
#include "db/ledger/clock.h"
#include "db/ledger/deadlines.h"

namespace db {

/// A background job: deletes what is old. Every node runs it, and none does while the clocks disagree.
class Retention {
 public:
  /// For how many days TIDs and the ledger are kept. Without a number, all are kept.
  struct Days {
    std::optional<int> tids;
    std::optional<int> ledger;
    std::optional<int> references;  ///< after their sales are pruned
    bool is_sealed = false;         ///< this node seals the ledger, so it prunes nothing until there is a log
  };

  Retention(Database& database, const Clock& clock, const Deadlines& deadlines, Days days)
      : database_(database), clock_(clock), deadlines_(deadlines), days_(days) {}

  /// Does a bounded amount of work. Returns true if more is waiting.
  base::Task<bool> step();

 private:
  base::Task<Instant> advance_pruning_clock();
  base::Task<bool> prune_short_lived(Instant now);
  base::Task<bool> prune_ledger(Instant before);
  base::Task<bool> prune_references(Instant before);
  base::Task<bool> prune_tids(Instant now, int days);

  Database& database_;
  const Clock& clock_;
  Deadlines deadlines_;
  Days days_;
  base::Deadline stepped_at_ = clock_.steady();
};

}  // namespace db
