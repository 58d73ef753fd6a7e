#pragma once

#include <atomic>
#include <deque>

#include "db/ledger/clock.h"
#include "db/ledger/deadlines.h"
#include "db/ledger/store.h"

namespace db {

/// Why a node cannot sell.
struct Trouble {
  std::string cause;   ///< a clause that anyone may read, such as "the database is read-only"
  std::string detail;  ///< the database's own words, or the mend; it is for operators
};

Trouble trouble_of(const Error& error);

/// Puts a skew into words, as in "this node's clock is 240 s ahead of the database's".
std::string describe_skew(std::chrono::microseconds skew);

/// Whether a vend's two commits could succeed now, as probes and the latest commits show. It also keeps what
/// the probes tell of the database's clock and its misses.
class Readiness {
 public:
  Readiness(LedgerStore& store, const Clock& clock, const Deadlines& deadlines)
      : store_(store), clock_(clock), deadlines_(deadlines) {}

  /// Tries one commit, and returns how long to wait before the next probe.
  base::Task<Deadlines::Span> probe();

  /// What keeps every request from being recorded, if anything does.
  std::optional<Trouble> trouble_for_all() const;
  /// Returns trouble_for_all(), or else what keeps an ordinary sale under a real key from getting its TID.
  std::optional<Trouble> trouble() const;

  /// Whether tokens that a module made now could be saved. Safe from any thread.
  bool can_store_results() const { return clock_.steady() < stores_until_.load(); }

  /// The node's clock less the database's. Empty before the first probe.
  std::optional<std::chrono::microseconds> skew() const;
  DatabaseTime& database_time() { return database_time_; }

  /// The fetches that missed before a request that came at `arrival`, and so do not rule it out.
  EarlierMisses misses_before(base::Deadline arrival) const;

  /// Notes that a commit failed as the next one would too. Selling stops until a later probe succeeds.
  void note_failure(const Error& error);
  /// Selling stops from when a result is overdue until it is saved or given up.
  void add_overdue_result(const Error& error);
  void remove_overdue_result();

 private:
  struct Heard {
    base::Deadline sent;
    base::Deadline received;
    LedgerStore::Probe probe;
  };

  base::Task<> commit_once();
  void publish();

  LedgerStore& store_;
  const Clock& clock_;
  Deadlines deadlines_;
  DatabaseTime database_time_;
  std::deque<Heard> heard_;  ///< the probes that a request may still need, the latest last
  base::Deadline proven_until_;
  base::Deadline next_trial_at_;
  std::optional<Error> failure_;
  /// Failures are counted so that a probe which began before one does not clear it.
  std::uint64_t failures_ = 0;
  std::size_t overdue_results_ = 0;
  Trouble overdue_trouble_;
  std::atomic<base::Deadline> stores_until_;
};

}  // namespace db
