#pragma once

#include <queue>

#include "db/seal/entries.h"
#include "db/seal/log.h"
#include "db/seal/positions.h"
#include "server/seal/totals_check.h"

namespace server {

/// Compares one table with its leaves. The rows come in order of id and the leaves nearly so, so it holds
/// only the leaves that are out of order.
class RowCheck {
 public:
  struct Terms {
    db::CheckedPeriod period;
    seal::Progress progress;
    std::optional<seal::Pruned> pruned;
    db::IdsByKind waiting;  ///< the rows that have a position, or are about to, and whose turn has not come
    TotalsCheck& totals;    ///< this is given each request, sealed or not
  };

  /// Starts to read the rows, which takes up the session until finish().
  RowCheck(db::BlockingSession& session, seal::Kind kind, const Terms& terms, SealVerdict& verdict);

  /// Call this for each batch of the kind, in the log's order.
  void take(const db::SealBatch& batch);
  void finish();

 private:
  struct Leaf {
    bool operator>(const Leaf& other) const { return id > other.id; }

    seal::RowId id;
    seal::Hash hash;
    std::uint64_t index;
    seal::Doubts doubts;
  };

  void compare_before(const std::optional<seal::RowId>& end);
  void next_row();
  void judge_sealed(const seal::Entry& entry);
  void judge_missing(const Leaf& leaf);
  void judge_unsealed(const seal::Entry& entry);
  void report(SealFinding::Kind kind, const std::string& id, std::string detail,
              std::optional<seal::Instant> at);
  void notice(const seal::Entry& entry, seal::Doubts doubts);
  void pass_intact_row(seal::Instant at);

  db::EntryReader rows_;
  seal::Kind kind_;
  const Terms& terms_;
  SealVerdict& verdict_;
  db::IdRange request_ids_ = terms_.period.request_ids();
  std::priority_queue<Leaf, std::vector<Leaf>, std::greater<>> leaves_;
  std::optional<seal::Entry> row_;
  seal::RowId row_id_{};

  // A numbered row's id tells no time. One that is not intact is taken to date from between its neighbours.
  SealVerdict undated_;
  seal::Instant last_intact_at_ = seal::Instant::min();
};

}  // namespace server
