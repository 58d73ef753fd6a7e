#include "server/seal/log_writer.h"

#include <fmt/core.h>

#include "db/seal/positions.h"
#include "db/seal/totals.h"

namespace server {
namespace {

constexpr std::uint64_t kLostPerBatch = 4'096;
constexpr int kTriesToAcknowledge = 20;

}  // namespace

LogWriter::LogWriter(db::BlockingSession& session, const seal::SigningKey& key, const std::string& name)
    : log_(session), key_(key), checkpoint_{name, 0, seal::Frontier().root()} {
  const std::optional<db::SealHead> head = log_.head();
  if (!head) {
    progress_.signer = key.verifier().text();
    progress_.position = db::last_position(session);
    for (const seal::Kind kind : seal::kRowKinds) progress_.floors[kind] = {};
    if (const std::optional<base::UtcSecond> before = db::end_of_pruned_days(session)) {
      seal::Pruned pruned{*before};
      pruned.totals = db::hash_of_totals(session, pruned);
      add(seal::Statement{pruned});
    }
    return;
  }
  try {
    checkpoint_ = seal::Checkpoint::parse(head->checkpoint);
    progress_ = seal::Progress::parse(head->progress);
  } catch (const std::invalid_argument& error) {
    throw db::BrokenLog(fmt::format("The table seal_head was edited. {}", error.what()));
  }
  checkpoint_.note = head->checkpoint;
  tree_.extend(checkpoint_.size, log_.subtrees());
  if (tree_.root() != checkpoint_.root || progress_.root != checkpoint_.root ||
      !seal::VerifierKey::parse(progress_.signer).has_signed(head->checkpoint))
    throw db::BrokenLog("The stored log is not the one that was last signed.");
}

bool LogWriter::leads_from(const seal::Checkpoint& earlier) {
  if (earlier.log != checkpoint_.log || earlier.size > checkpoint_.size) return false;
  if (earlier.size == checkpoint_.size) return earlier.root == checkpoint_.root;
  seal::Frontier tree;
  tree.extend(earlier.size, log_.subtrees());
  if (tree.root() != earlier.root) return false;
  tree.extend(checkpoint_.size, log_.subtrees());
  return tree.root() == checkpoint_.root;
}

void LogWriter::add(db::SealBatch batch) {
  if (batch.hashes.empty()) return;
  batch.first_index = tree_.size();
  batch.subtrees = tree_.add_leaves(batch.hashes);
  progress_.ids = seal::chain_ids(progress_.ids, batch.kind, batch.doubts, batch.hashes.size(), batch.ids);
  batches_.push_back(std::move(batch));
}

void LogWriter::add(seal::Statement statement) {
  statement.index = tree_.size();
  statement.at = base::utc_now();
  const std::string note = statement.sign(key_);
  add(db::SealBatch{.kind = seal::Kind::kStatement, .hashes = {seal::leaf_hash(note)}, .statement = note});
}

void LogWriter::commit(const std::string& actor) {
  seal::Checkpoint next = seal::Checkpoint::sign(checkpoint_.log, tree_.size(), tree_.root(), key_);
  progress_.root = next.root;
  if (!log_.append(checkpoint_.note, {next.note, progress_.sign(key_)}, batches_, actor)) throw Overtaken();
  checkpoint_ = std::move(next);
  batches_.clear();
}

std::optional<seal::Checkpoint> acknowledge_restore(db::BlockingSession& session, const seal::SigningKey& key,
                                                    const seal::Checkpoint& lost, const std::string& reason,
                                                    const std::string& actor) {
  for (int tries = 1;; ++tries) {
    LogWriter writer(session, key, lost.log);
    if (writer.checkpoint().log != lost.log) {
      throw std::runtime_error(fmt::format("The checkpoint is of the log {}, but this database has {}.",
                                           lost.log, writer.checkpoint().log));
    }
    if (writer.leads_from(lost)) return std::nullopt;
    if (writer.progress().signer != key.verifier().text())
      writer.add(seal::Statement{seal::KeyReplaced{writer.progress().signer}});
    writer.add(seal::Statement{seal::Restored{lost.size, lost.root, reason}});
    for (std::uint64_t size = writer.checkpoint().size; size < lost.size; size += kLostPerBatch) {
      const std::size_t count = std::min(kLostPerBatch, lost.size - size);
      writer.add(db::SealBatch{.kind = seal::Kind::kLost,
                               .hashes = std::vector(count, seal::leaf_hash(seal::kLostEntry))});
    }
    try {
      writer.commit(actor);
      return writer.checkpoint();
    } catch (const Overtaken&) {
      if (tries == kTriesToAcknowledge) throw;
    }
  }
}

}  // namespace server
