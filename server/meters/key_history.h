#pragma once

#include "db/ledger/rows.h"
#include "db/meters/store.h"
#include "server/accounts/scope.h"

// What a meter's history of key changes says. These are pure functions, and docs/internals/key-history.md
// explains them.

namespace server {

/// Picks the changes that lead to this key, the oldest first. Entered in that order, they bring the meter
/// there from any key on the way. One from which every way on is presumed or confirmed is given as such too.
db::KeyHistory changes_leading_to(const db::KeyHistory& history, const sts::Meter& key);

/// Whether the meter has a record, and that is on this key.
inline bool is_on(const db::KnownMeter& known, const sts::Meter& key) {
  return known.record && db::has_same_key(known.record->meter, key);
}

/// Whether a change of this ledger entry is among them.
bool has_entry(const db::KeyHistory& changes, const std::string& entry);

/// Whether a sale by number has one of these, which lead to its key, in `pendingKeyChange`.
bool is_any_pending(const db::KeyHistory& changes);

/// The changes that lead to the record's key. Without a record, they lead to that of the latest change.
db::KeyHistory main_line(const db::KnownMeter& meter);

/// Leaves out the changes that belong to other supply groups, unless the meter needs them to reach one in
/// scope.
db::KnownMeter kept_to(const Scope& scope, db::KnownMeter meter);

/// A change as the help desk sees it.
struct ShownChange {
  db::IssuedChange change;
  bool is_set_aside = false;  ///< it is not in the main line, so no slip carries it
};

std::vector<ShownChange> show_history(const db::KnownMeter& meter);

/// Finds the change whose set has this token. The same set can be issued again after a change back, and the
/// token then means the earliest. Null if there is none.
const db::IssuedChange* change_with(const db::KeyHistory& history, const sts::Token& token);

/// Finds the latest change that a meter must have had to take this entry's tokens. Null if there is none.
const db::IssuedChange* change_behind(const db::KeyHistory& history, const db::LedgerEntry& entry);

/// The change and all that lead up to it: a meter that has taken it is past them.
db::KeyHistory changes_up_to(const db::KeyHistory& history, const db::IssuedChange& last);

/// Finds the latest change that could have taken the meter off the way to this key. Null if there is none.
const db::IssuedChange* stray_change(const db::KeyHistory& history, const sts::Meter& key);

/// Says how the meter's record may be wrong, since a person took it off a key change. Empty if none did.
std::string set_aside_warning(const db::KnownMeter& meter);

}  // namespace server
