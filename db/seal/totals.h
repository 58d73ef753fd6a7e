#pragma once

#include "db/seal/entries.h"
#include "seal/statement.h"

// The totals that reports read, and how they bear on pruning, which goes by whole days of UTC.

namespace db {

/// The id of the next request to be added to the totals. Empty unless `sales_cursor` has just one row.
std::optional<seal::RowId> sales_cursor(BlockingSession& session);

/// Starts a COPY of the blocks that lie wholly in the period, in order of time: minutes, starts, user_id,
/// sgc, operation, subclass, sales, units and purpose.
void copy_totals(BlockingSession& session, const CheckedPeriod& period);

/// What is to be added to one row of the totals.
struct TotalsCorrection {
  base::UtcSecond starts;
  std::int64_t minutes, user_id, sgc, subclass;
  std::string operation, purpose;
  std::int64_t sales;
  std::string units;
};

/// Hashes the totals that a statement of pruning covers, in its format.
seal::Hash hash_of_totals(BlockingSession& session, const seal::Pruned& pruned,
                          const std::vector<TotalsCorrection>& corrections = {});

/// The end of the last day whose totals count sales that are gone. Throws while that day is still being added
/// up.
std::optional<base::UtcSecond> end_of_pruned_days(BlockingSession& session);

/// The midnight, at most `latest`, before which requests should next be pruned. Empty if none are due.
std::optional<base::UtcSecond> next_pruning(BlockingSession& session, int days_kept, base::UtcSecond latest);

}  // namespace db
