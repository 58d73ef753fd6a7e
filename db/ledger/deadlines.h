#pragma once

#include <algorithm>
#include <chrono>

namespace db {

/// Every time limit of the ledger that depends on another. The schema's procedures take theirs from here.
struct Deadlines {
  using Span = std::chrono::milliseconds;

  // These four come from the settings.
  Span statement{10'000};  ///< the limit for one statement, and for saving tokens while the database is lost
  Span module_wait{15'000};  ///< the longest wait that a request may expect in a module's queue
  Span link{5'000};          ///< the time for one reply on the slowest link
  Span most_skew{900'000};   ///< between the clocks of a node and the database

  // A request's life.

  /// The longest from a request's arrival until it is sent to the database.
  static constexpr Span kLongestWaitToRecord{45'000};
  /// The longest from a request's first attempt at a module until its last attempt begins.
  static constexpr Span kLatestAttempt{45'000};
  /// The longest from a request's first commit until its result. After that any node gives the request up,
  /// and its own node asks no module.
  Span longest_request() const {
    return std::max(Span(120'000), kLatestAttempt + module_wait + 4 * link + 4 * statement);
  }
  static constexpr Span kPauseBetweenTries{100};

  // Dates. An id bears the node's estimate of the database's time, which is never ahead by design.

  /// How far an id may be behind or ahead of the database's clock when it is recorded.
  static constexpr Span kMostIdAge{50'000};
  static constexpr Span kMostIdLead{20};
  /// A search by date widens its range of ids by this much.
  static constexpr Span kSearchSlack{60'000};
  /// How old a request is when the sweep takes it. No id that old can still be recorded.
  static constexpr Span kSweepLag{180'000};
  /// A reading of a counter that took longer could overlap charges that have been tallied.
  static constexpr Span kLongestReading{60'000};

  // Misses: fetches of a result that were answered with ECacheMiss.

  /// A miss rules out the requests that arrived up to this long after it, since estimates of time err.
  static constexpr Span kMissMargin{25};
  /// The caller hears of the miss only after this, so that its next request is not among them.
  static constexpr Span kMissPause{50};
  /// A miss is kept this long, and for `most_skew` more, by which it may be misdated.
  static constexpr Span kMissLife{300'000};

  // Readiness, and the nodes' watch on each other.

  static constexpr Span kProbePeriod{1'000};
  static constexpr Span kProbePeriodInTrouble{250};
  /// How often a probe also writes, and takes back, the rows of a vend.
  static constexpr Span kTrialPeriod{3'000};
  static constexpr std::chrono::seconds kProbeTimeout{5};
  /// A node whose probes have not succeeded for this long stops selling.
  static constexpr Span kLongestUnproven{10'000};
  /// The other nodes give up the requests of a node that has been silent for this long.
  static constexpr Span kLongestSilence{15'000};
  /// A backend that waits this long for its node in mid-statement is ended.
  static constexpr Span kLongestWaitForNode{5'000};
  /// A backend that waits this long for a standby is ended, since its node has given up or gone.
  static constexpr Span kLongestWaitForStandby{65'000};

  static_assert(kMostIdLead < kMissMargin && kMissMargin < kMissPause);
  static_assert(kMostIdAge < kSearchSlack && kMostIdAge < kSweepLag / 2 && kLongestReading < kSweepLag / 2);
  static_assert(kLongestWaitToRecord + kMostIdAge < kMissLife);
  static_assert(kProbePeriod + kProbeTimeout < kLongestUnproven && kLongestUnproven < kLongestSilence);
};

}  // namespace db
