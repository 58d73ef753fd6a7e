#include "server/seal/log_check.h"

#include <algorithm>

#include <fmt/core.h>

namespace server {

LogCheck::LogCheck(db::SealLog& log, const seal::Checkpoint& anchor, std::span<const seal::VerifierKey> keys,
                   SealVerdict& verdict)
    : anchor_(anchor), keys_(keys), verdict_(verdict) {
  if (anchor.size == 0) root_at_anchor_ = tree_.root();
  if (const std::optional<db::SealHead> head = log.head()) read_head(*head);
  for (const std::string& note : log.statements()) {
    try {
      const seal::Statement statement = seal::Statement::parse(note);
      if (const auto* pruned = std::get_if<seal::Pruned>(&statement.what)) ids_at_[pruned->size];
    } catch (const std::invalid_argument& error) {
      damaged(fmt::format("A statement in the log cannot be read. {}", error.what()));
    }
  }
  ids_at_[0] = seal::Hash{};
}

void LogCheck::read_head(const db::SealHead& head) {
  try {
    verdict_.latest = seal::Checkpoint::parse(head.checkpoint);
    progress_ = seal::Progress::parse(head.progress);
  } catch (const std::invalid_argument& error) {
    return damaged(fmt::format("The table seal_head was edited. {}", error.what()));
  }
  if (progress_->root != verdict_.latest->root ||
      !seal::VerifierKey::parse(progress_->signer).has_signed(head.checkpoint))
    damaged("The table seal_head was edited: its two notes do not belong together.");
  is_trusted(head.progress, progress_->signer, "The log's latest checkpoint");
}

bool LogCheck::is_trusted(std::string_view note, const std::string& signer, std::string_view what) {
  if (keys_.empty() || is_signed_by_any(note, keys_)) return true;
  distrust(what, signer);
  return false;
}

void LogCheck::distrust(std::string_view what, const std::string& signer) {
  verdict_.add({SealFinding::Kind::kSignature,
                fmt::format("{} is signed by {}. If the key's holder confirms that key, add it with --key.",
                            what, signer)});
}

void LogCheck::take(const db::SealBatch& batch) {
  const std::size_t count = batch.hashes.size();
  if (batch.first_index != tree_.size() && !is_damaged_)
    damaged(fmt::format("After {} entries the log goes on at {}.", tree_.size(), batch.first_index));
  if (anchor_.size > tree_.size() && anchor_.size <= tree_.size() + count) {
    seal::Frontier then = tree_;
    then.add_leaves(std::span(batch.hashes).first(anchor_.size - tree_.size()));
    root_at_anchor_ = then.root();
  }
  if (tree_.add_leaves(batch.hashes) != batch.subtrees && !std::exchange(has_wrong_subtree_, true)) {
    const std::uint64_t first = batch.first_index >> seal::kStoredLevel << seal::kStoredLevel;
    damaged(
        fmt::format("The log's hashes were edited, first among entries {} to {}.", first, tree_.size() - 1));
  }
  verdict_.ids = seal::chain_ids(verdict_.ids, batch.kind, batch.doubts, count, batch.ids);
  if (ids_at_.contains(tree_.size())) ids_at_[tree_.size()] = verdict_.ids;

  // The chain of ids says which leaves are rows. These hold even where it was signed with a stranger's key.
  bool is_sound = std::ranges::count(seal::kRowKinds, batch.kind) > 0 && batch.ids.size() == count;
  if (batch.kind == seal::Kind::kLost) {
    is_sound =
        std::ranges::count(batch.hashes, seal::leaf_hash(seal::kLostEntry)) == std::ssize(batch.hashes);
  } else if (batch.kind == seal::Kind::kStatement) {
    is_sound = batch.hashes == std::vector{seal::leaf_hash(batch.statement)};
    if (is_sound) take_statement(batch);
  }
  if (!is_sound)
    damaged(fmt::format("The batch of the log that starts at entry {} was edited.", batch.first_index));
}

void LogCheck::take_statement(const db::SealBatch& batch) {
  seal::Statement statement;
  try {
    statement = seal::Statement::parse(batch.statement);
  } catch (const std::invalid_argument&) {
    return;  // the constructor has said so
  }
  if (statement.index != batch.first_index)
    return damaged(fmt::format("Entry {} of the log is a statement from elsewhere.", batch.first_index));
  verdict_.statements.push_back(statement);
  if (const auto* replaced = std::get_if<seal::KeyReplaced>(&statement.what)) {
    // What the old key signed after the auditor's checkpoint has nothing else to vouch for it.
    const auto is_old_key = [&](const seal::VerifierKey& key) { return key.text() == replaced->old_key; };
    if (!keys_.empty() && statement.index >= anchor_.size && std::ranges::none_of(keys_, is_old_key))
      distrust("A checkpoint after yours", replaced->old_key);
    return;
  }
  const bool is_believed =
      is_trusted(batch.statement, statement.signer, fmt::format("The statement \"{}\"", statement.action()));
  is_excused_ |= is_believed && statement.excuses(anchor_);
  if (const auto* pruned = std::get_if<seal::Pruned>(&statement.what)) {
    if (ids_at_[pruned->size] != pruned->ids) damaged("The ids in the log were edited since it was pruned.");
    if (!pruned_ || pruned_->before <= pruned->before) pruned_ = *pruned;
  }
}

void LogCheck::finish() {
  const std::optional<seal::Checkpoint>& latest = verdict_.latest;
  bool is_as_signed = false;
  if (!latest) {
    is_as_signed = tree_.size() == 0;
    if (!is_as_signed && !is_damaged_) damaged("The log's latest checkpoint was deleted from seal_head.");
  } else if (tree_.size() != latest->size) {
    damaged(fmt::format("The log has {} entries, but its own latest checkpoint has {}.", tree_.size(),
                        latest->size));
  } else if (tree_.root() != latest->root) {
    damaged("The log's hashes are not those of its own latest checkpoint.");
  } else {
    is_as_signed = true;
    if (progress_ && progress_->ids != verdict_.ids) damaged("The ids in the log were edited.");
  }
  compare_with_anchor(is_as_signed);
}

void LogCheck::compare_with_anchor(bool is_as_signed) {
  const std::optional<seal::Checkpoint>& latest = verdict_.latest;
  if (latest && latest->log != anchor_.log)
    return damaged(
        fmt::format("The checkpoint is of the log {}, but this database has {}.", anchor_.log, latest->log));
  if (latest && root_at_anchor_ == anchor_.root) return;
  if (is_excused_) {
    verdict_.is_checkpoint_lost = true;
  } else if (tree_.size() < anchor_.size || !latest) {
    verdict_.add(
        {SealFinding::Kind::kRollback,
         fmt::format("The log has {} entries, and the checkpoint {}. The database was restored from an "
                     "older copy, or its newest entries were cut off.",
                     tree_.size(), anchor_.size)});
  } else if (is_as_signed) {
    verdict_.add(
        {SealFinding::Kind::kRollback,
         fmt::format("The log's first {} entries are not the checkpoint's. The database was taken back to "
                     "an earlier state, and sealed on from there.",
                     anchor_.size)});
  } else {
    damaged(fmt::format("The log's first {} entries are not the checkpoint's.", anchor_.size));
  }
}

void LogCheck::damaged(std::string detail) {
  is_damaged_ = true;
  verdict_.add({SealFinding::Kind::kLog, std::move(detail)});
}

}  // namespace server
