#pragma once

#include <atomic>

#include "base/async/worker.h"
#include "config/settings.h"
#include "db/database.h"
#include "db/ledger/journal.h"
#include "server/accounts/scope.h"
#include "server/status/status.h"

namespace db {
class BlockingSession;
}

namespace server {

class RowSealer;

/// Marks the ids of a node's requests, so that whoever seals them knows that a holder of the key made them.
/// It is empty without a key.
db::Journal::Vouch vouch_for_sales(const config::Seal& settings, const std::string& node);

/// The background jobs that seal the ledger and the audit trail, and that let the sealed ledger be pruned.
/// They work on threads and connections of their own, so no vend waits for them. Without a key they do
/// nothing.
class SealJobs {
 public:
  /// Throws if the checkpoint file cannot be read.
  SealJobs(const config::Settings& settings, db::Database& database, const db::Clock& clock);
  ~SealJobs();

  /// Seals new rows when a round is due. Call it each second. Returns true if more is waiting.
  base::Task<bool> step(bool can_commit);
  /// Once a day, checks the rows that are due for pruning and has the log say so. Call it every few seconds.
  base::Task<> allow_pruning();

  /// Makes step() and allow_pruning() end soon.
  void cancel() { is_cancelled_ = true; }
  /// Seals what is left, once the jobs have ended and nothing more is recorded.
  base::Task<> finish();

  /// The latest checkpoint that this node has signed, or else the database's.
  base::Task<std::optional<std::string>> checkpoint();
  std::vector<Alert> alerts(Scope scope) const;

 private:
  bool work(bool can_commit);
  void keep_checkpoint();

  const config::Settings& settings_;
  db::Database& database_;
  const db::Clock& clock_;
  std::atomic<bool> is_cancelled_ = false;

  // The members in this group belong to the sealing thread while step() waits for it.
  std::unique_ptr<RowSealer> sealer_;
  std::unique_ptr<db::BlockingSession> session_;
  base::Deadline next_round_ = clock_.steady();
  bool has_sealed_all_ = false;
  std::string kept_note_;

  std::optional<std::string> note_;
  base::Deadline sealed_at_ = clock_.steady();
  bool is_caught_up_ = false;
  std::string failure_;
  std::string contradiction_;

  std::function<void(RowSealer&)> pruning_;
  base::Deadline next_pruning_ = clock_.steady();
  std::string pruning_obstacle_;

  std::unique_ptr<base::Worker> threads_;
};

}  // namespace server
