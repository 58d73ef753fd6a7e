#pragma once

#include <optional>
#include <string>
#include <vector>

#include "db/database.h"
#include "sts/issue.h"

namespace db {

/// A key change in a meter's history. Only the meter knows whether it was entered.
struct IssuedChange {
  /// Each is surer than the one before.
  enum class State { kPending, kPresumed, kConfirmed };

  /// The meter as its set must find it, unless that works on the factory's key.
  const sts::Meter& from() const { return set.meter; }
  const sts::Meter& to() const { return set.key_change->to; }

  std::string entry;  ///< the id of its ledger entry, which may have been pruned
  int place = 0;      ///< a meter's changes are in the order of this, and then of `entry`
  base::UtcSecond at;
  State state = State::kPending;
  Instant presumed_at;  ///< only if it is presumed
  bool is_from_ditk = false;
  bool was_set_aside = false;         ///< a person took the meter's record off it
  std::optional<std::string> source;  ///< the system that issued it, if it was imported
  sts::Issue set;                     ///< without the token that may have come with it
};

/// All the key changes that were issued for one meter, the oldest first.
using KeyHistory = std::vector<IssuedChange>;

/// Reads a row of `key_changes`, with what is_pending() and presumed_at() say of it.
IssuedChange read_change(const Row& row);

/// Reads a bounded part of the ledger from before the history began. Returns true if more is waiting.
base::Task<bool> fill_key_history(Database& database);

}  // namespace db
