#pragma once

#include <string>
#include <vector>

#include "db/ledger/rows.h"
#include "db/meters/key_history.h"
#include "sts/meter_test.h"

namespace server {

/// What the customer is told, before it is put into words. Followed from the top, it gives its credit
/// whichever earlier slips reached the meter.
struct Slip {
  struct Step {
    enum class Kind { kToken, kSet, kMayBeDead, kUnusedFirst, kHowToEnter, kWayOut };

    Kind kind = Kind::kToken;
    bool is_fallback = false;        ///< it is only for a meter that has rejected what came before
    std::vector<sts::Token> tokens;  ///< empty if the step only says something
    std::size_t set = 0;             ///< which of `sets` key change sets this is, from 1
    std::size_t sets = 0;
  };

  /// The sets of `pendingKeyChange`. Clients print those first, so they leave out a change from the factory's
  /// key.
  std::vector<sts::Issue> pending_sets() const;

  base::UtcSecond at;  ///< the time of the sale
  sts::MeterPan meter;
  sts::Transfer transfer;              ///< what a step of the kind kToken carries
  std::optional<sts::MeterTest> test;  ///< this stands in the place of the two above
  std::vector<Step> steps;
  /// The changes that the meter may need before the slip's own tokens, in their order.
  db::KeyHistory earlier;
};

/// Which slip of a ledger entry is wanted.
struct Printing {
  /// The slip of a sale that has just been made.
  static Printing first(std::string entry) {
    const base::UtcSecond at = db::time_in_id(entry);
    return {std::move(entry), at, db::Instant::max()};
  }
  /// The same slip again, for a fetch or a replay.
  static Printing as_sold(const db::LedgerEntry& sale) {
    return {sale.id, time_of(sale), sale.exactly_at, is_from_ditk(sale)};
  }
  /// The help desk's copy. The customer has a problem, so it takes no presumed change for entered.
  static Printing for_help(const db::LedgerEntry& sale) {
    return {sale.id, time_of(sale), db::Instant::min(), is_from_ditk(sale)};
  }

  /// A first slip has only its id to go by, and every copy must show the same minute. Version 0.1.0 made some
  /// ids by a wrong clock.
  static base::UtcSecond time_of(const db::LedgerEntry& sale);

  bool is_for_help() const { return trusts_before == db::Instant::min(); }

  std::string entry;
  base::UtcSecond sold_at;
  db::Instant trusts_before;  ///< a change that was presumed before this time is left out
  bool starts_from_ditk = false;
};

/// Makes the slip for some tokens from their meter's history. This is a pure function.
Slip make_slip(const sts::Issue& issue, db::KeyHistory history, const Printing& printing);
Slip make_slip(const sts::MeterTest& test, base::UtcSecond at);

}  // namespace server
