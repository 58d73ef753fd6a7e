#pragma once

#include "db/seal/entries.h"

// The totals that reports read, and how they bear on pruning. Each time here is a midnight of UTC.

namespace db {

/// Describes some of the ways in which the totals of the period's days differ from the ledger's sales. Those
/// before `pruned_before` are left to hash_of_totals().
std::vector<std::string> wrong_totals(BlockingSession& session, const CheckedPeriod& period,
                                      std::optional<base::UtcSecond> pruned_before);

seal::Hash hash_of_totals(BlockingSession& session, base::UtcSecond before);

/// The end of the last day whose totals count sales that are gone. Throws while that day is still being added
/// up.
std::optional<base::UtcSecond> end_of_pruned_days(BlockingSession& session);

/// Before when the log should next let requests be pruned, if there are any to prune. At most `latest`.
std::optional<base::UtcSecond> next_pruning(BlockingSession& session, int days_kept, base::UtcSecond latest);

}  // namespace db
