#pragma once

#include "db/seal/log.h"
#include "server/seal/verdict.h"

namespace server {

/// Checks the log itself: that its leaves and their ids are those that were signed, and that it leads from
/// the auditor's checkpoint. It reads no row of the ledger.
class LogCheck {
 public:
  /// Without `keys`, any key's signature will do.
  LogCheck(db::SealLog& log, const seal::Checkpoint& anchor, std::span<const seal::VerifierKey> keys,
           SealVerdict& verdict);

  /// Call this for each batch, in the log's order.
  void take(const db::SealBatch& batch);
  void finish();

  /// How far sealing has come, by the log's head. Empty if the log has no head that can be read.
  const std::optional<seal::Progress>& progress() const { return progress_; }
  /// The log's latest statement of pruning, if it has one.
  const std::optional<seal::Pruned>& pruned() const { return pruned_; }

 private:
  void read_head(const db::SealHead& head);
  void take_statement(const db::SealBatch& batch);
  bool is_trusted(std::string_view note, const std::string& signer, std::string_view what);
  void distrust(std::string_view what, const std::string& signer);
  void compare_with_anchor(bool is_as_signed);
  void damaged(std::string detail);

  const seal::Checkpoint& anchor_;
  std::span<const seal::VerifierKey> keys_;
  SealVerdict& verdict_;
  std::optional<seal::Progress> progress_;
  std::optional<seal::Pruned> pruned_;
  /// The chain of ids at each size that a statement of pruning names.
  std::map<std::uint64_t, std::optional<seal::Hash>> ids_at_;
  seal::Frontier tree_;
  std::optional<seal::Hash> root_at_anchor_;
  bool is_excused_ = false;
  bool is_damaged_ = false;
  bool has_wrong_subtree_ = false;
};

}  // namespace server
