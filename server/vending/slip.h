#pragma once

#include <string>
#include <vector>

#include "db/ledger/rows.h"
#include "db/meters/key_history.h"
#include "sts/meter_test.h"

namespace server {

/// What the customer reads. Followed from the top, it gives its credit whichever earlier slips reached the
/// meter.
struct Slip {
  struct Step {
    std::string words;
    std::vector<sts::Token> tokens;  ///< empty if the step only says something
    bool is_fallback = false;        ///< it is only for a meter that has rejected what came before
  };

  /// The steps as lines, with each token on its own in groups of four.
  std::string text() const;
  /// The sets of `pendingKeyChange`. Clients print those first, so they leave out a change from the factory's
  /// key.
  std::vector<sts::Issue> pending_sets() const;

  std::vector<Step> steps;  ///< the first names the meter
  db::KeyHistory
      earlier;  ///< the changes that the meter may need before the slip's own tokens, in their order
};

/// Which slip of a ledger entry is wanted.
struct Printing {
  /// The slip of a sale that has just been made.
  static Printing first(std::string entry) { return {std::move(entry), db::Instant::max()}; }
  /// The same slip again, for a fetch or a replay.
  static Printing as_sold(const db::LedgerEntry& sale) {
    return {sale.id, sale.exactly_at, is_from_ditk(sale)};
  }
  /// The help desk's copy. The customer has a problem, so it takes no presumed change for entered.
  static Printing for_help(const db::LedgerEntry& sale) {
    return {sale.id, db::Instant::min(), is_from_ditk(sale)};
  }

  bool is_for_help() const { return trusts_before == db::Instant::min(); }

  std::string entry;
  db::Instant trusts_before;  ///< a change that was presumed before this time is left out
  bool starts_from_ditk = false;
};

/// Makes the slip for some tokens from their meter's history. This is a pure function.
Slip make_slip(const sts::Issue& issue, db::KeyHistory history, const Printing& printing);
Slip make_slip(const sts::MeterTest& test);

}  // namespace server
