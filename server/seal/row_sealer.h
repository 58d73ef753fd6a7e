#pragma once

#include <set>

#include "db/seal/entries.h"
#include "seal/voucher.h"
#include "server/seal/log_writer.h"

namespace server {

/// Adds rows to the log, in the order of their positions. Its calls block, and are for one thread at a time.
class RowSealer {
 public:
  struct Options {
    std::string node;  ///< its application_name
    std::chrono::seconds every;
    bool shares_log = false;  ///< whether nodes with other keys may write the log too
  };

  /// `known` is a checkpoint that the log must lead from.
  RowSealer(seal::SigningKey key, Options options, std::optional<seal::Checkpoint> known)
      : key_(std::move(key)), options_(std::move(options)), known_(std::move(known)) {}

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

  void require_known(Round& round);
  void require_known_signer(Round& round) const;
  void add_statements(Round& round);
  /// Returns true if more is waiting.
  bool seal_next_positions(Round& round);
  void seal_older_rows(Round& round);
  seal::Doubts doubts_about(Round& round, const seal::Entry& entry) const;
  void commit(Round& round);

  seal::SigningKey key_;
  seal::Voucher voucher_{key_};
  Options options_;
  std::optional<seal::Checkpoint> known_;
  std::optional<std::pair<seal::Pruned, seal::Checkpoint>> pruning_;
  std::set<std::string> replaced_keys_;
};

}  // namespace server
