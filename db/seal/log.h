#pragma once

#include "db/database.h"
#include "db/seal/session.h"
#include "seal/statement.h"
#include "seal/tree.h"

namespace db {

/// The stored log is not what a holder of the key left.
class BrokenLog : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Consecutive leaves of one kind.
struct SealBatch {
  seal::Kind kind = seal::Kind::kRequest;
  seal::Doubts doubts = 0;
  std::vector<seal::RowId> ids;  ///< only a batch of rows has ids
  std::vector<seal::Hash> hashes;
  std::string statement;
  std::uint64_t first_index = 0;
  std::vector<seal::Hash> subtrees;
  /// A hint: neither this batch nor a later one that is being read has a lower id.
  seal::RowId lowest_to_come{};
};

/// The head of the log, as two signed notes.
struct SealHead {
  std::string checkpoint;
  std::string progress;
};

/// The log's tables. It believes what it reads: the caller must check that.
class SealLog {
 public:
  explicit SealLog(BlockingSession& session) : session_(session) {}

  std::optional<SealHead> head();
  /// Returns the signed note of each statement, in the log's order.
  std::vector<std::string> statements();
  /// Returns a reader of subtrees' hashes, which throws BrokenLog for one that is not stored.
  seal::Subtrees subtrees();

  /// Returns sealed ids in order: all from `first` to `last`, and perhaps others.
  std::vector<seal::RowId> ids_around(seal::Kind kind, const seal::RowId& first, const seal::RowId& last);
  std::optional<std::uint64_t> index_of_request(const seal::RowId& id);

  /// Visits the batches, or those of a kind, in the log's order. The session must be frozen.
  void read(std::optional<seal::Kind> kind, const std::function<void(const SealBatch&)>& visit);

  /// Appends in one commit, and audits each statement. Returns false if the head is no longer at `was`.
  bool append(const std::string& was, const SealHead& head, const std::vector<SealBatch>& batches,
              const std::string& actor);

 private:
  seal::Hash stored_subtree(std::uint64_t first, int level);
  seal::Hash subtree_of_leaves(std::uint64_t first, int level);

  BlockingSession& session_;
};

/// The latest checkpoint as it is stored, for a node that does not seal.
base::Task<std::optional<std::string>> stored_checkpoint(Database& database);

}  // namespace db
