#pragma once

#include "db/seal/log.h"

namespace server {

/// Another writer extended the log first. Nothing was written.
class Overtaken : public std::runtime_error {
 public:
  Overtaken() : std::runtime_error("Another node extended the log first.") {}
};

/// Extends the log from where it stands. Its calls block.
class LogWriter {
 public:
  /// Throws db::BrokenLog unless the stored tree is the one that was last signed. `name` is for a new log.
  LogWriter(db::BlockingSession& session, const seal::SigningKey& key, const std::string& name);

  /// The checkpoint of the last commit. That of a new log has no note.
  const seal::Checkpoint& checkpoint() const { return checkpoint_; }
  /// The progress that the next commit signs. Until the first, its `signer` is the key that signed before.
  seal::Progress& progress() { return progress_; }

  /// Whether the log begins with the tree of this checkpoint.
  bool leads_from(const seal::Checkpoint& earlier);

  void add(db::SealBatch batch);
  void add(seal::Statement statement);
  /// Signs and stores what was added. Throws Overtaken.
  void commit(const std::string& actor);

 private:
  db::SealLog log_;
  const seal::SigningKey& key_;
  seal::Checkpoint checkpoint_;
  seal::Progress progress_;
  seal::Frontier tree_;
  std::vector<db::SealBatch> batches_;
};

/// Records that the log no longer leads to a checkpoint, so that nodes extend it and it verifies. Returns the
/// new checkpoint, or nothing if the log does lead to it.
std::optional<seal::Checkpoint> acknowledge_restore(db::BlockingSession& session, const seal::SigningKey& key,
                                                    const seal::Checkpoint& lost, const std::string& reason,
                                                    const std::string& actor);

}  // namespace server
