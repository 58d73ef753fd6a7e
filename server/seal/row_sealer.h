#pragma once

#include <set>

#include "db/seal/entries.h"
#include "server/seal/log_writer.h"

namespace server {

/// Finds the rows that are not yet sealed, and adds them to the log. Its calls block, and are for one thread
/// at a time.
///
/// Rows commit out of order, so no one id divides the sealed from the rest. Instead each table has a floor,
/// below which no row can still come, and the sealer keeps the sealed ids above it.
class RowSealer {
 public:
  struct Options {
    std::string node;  ///< its application_name
    std::chrono::seconds every;
    std::chrono::milliseconds most_skew;
    bool shares_log = false;  ///< whether nodes with other keys may write the log too
  };

  /// `known` is a checkpoint that the log must lead from.
  RowSealer(seal::SigningKey key, Options options, std::optional<seal::Checkpoint> known)
      : key_(std::move(key)), options_(std::move(options)), known_(std::move(known)) {}

  /// Notes the database's clock. Returns true if it has gone back, so that a round must not wait.
  bool watch_clock(db::BlockingSession& session, seal::Instant wall);

  /// Seals for some seconds at most. Returns true if more is waiting. Throws db::BrokenLog and Overtaken.
  bool seal(db::BlockingSession& session, seal::Instant wall, bool is_last);

  /// Has the next round put `pruned` in the log, if the log still leads from `checked`.
  void state_pruning(const seal::Pruned& pruned, const seal::Checkpoint& checked) {
    pruning_ = {pruned, checked};
  }

  /// The latest checkpoint that this node has committed, or that it was given.
  const std::optional<seal::Checkpoint>& known() const { return known_; }

 private:
  struct Round;

  bool must_rewind(const db::LedgerMoment& moment, seal::Instant wall, const seal::RowId& floor) const;
  void note_clock(seal::Instant clock);
  void require_known(Round& round);
  void require_known_signer(Round& round) const;
  void follow(Round& round);
  void add_statements(Round& round);
  bool seal_rows(Round& round, seal::Kind kind);
  std::vector<db::IdRange> unsealed_ranges(Round& round, seal::Kind kind) const;
  std::optional<seal::RowId> read_page(Round& round, seal::Kind kind, const db::IdRange& range);
  void raise_floor(Round& round, seal::Kind kind, const std::optional<seal::RowId>& read_until);
  void commit(Round& round);
  void remember(seal::Kind kind, std::vector<seal::RowId> ids);

  seal::SigningKey key_;
  Options options_;
  std::optional<seal::Checkpoint> known_;
  std::optional<std::pair<seal::Pruned, seal::Checkpoint>> pruning_;
  std::set<std::string> replaced_keys_;
  /// The database's earliest readings in the last two spans of some minutes, so that no jump of its clock
  /// makes an honest row look backdated.
  std::array<seal::Instant, 2> earliest_clocks_{seal::Instant::max(), seal::Instant::max()};
  base::Deadline clocks_noted_since_ = base::Clock::now();

  /// `sealed_` has, in order, the ids from `floors_` up that are in the tree of `followed_`.
  std::optional<seal::Checkpoint> followed_;
  seal::ByRowKind<seal::RowId> floors_;
  seal::ByRowKind<std::vector<seal::RowId>> sealed_;
};

}  // namespace server
