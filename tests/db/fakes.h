#pragma once

#include <deque>
#include <map>
#include <set>

#include "db/ledger/journal.h"

// A ledger in memory and a clock that moves only when someone sleeps, for tests of the journal.

namespace db {

class FakeClock : public Clock {
 public:
  base::Deadline steady() const override { return base::Deadline() + elapsed; }
  Instant wall() const override { return true_time() + error; }
  base::Task<> sleep(base::Clock::duration wait) override;

  Instant true_time() const { return base::new_year(2030) + elapsed; }

  std::chrono::microseconds elapsed = std::chrono::hours(1);
  std::chrono::seconds error{0};
};

/// What becomes of one call to the store.
enum class Fate {
  kSucceeds,
  kRejected,
  kUnavailable,
  kReadOnly,
  kRequestLost,
  kReplyLost,
  kHeldBefore,  ///< it waits for `released`, and then happens
  kHeldAfter,   ///< it happens, and then its answer waits for `released`
};

/// The fates of the next calls of one kind, and of all that follow.
struct Script {
  Fate next();

  std::deque<Fate> first;
  Fate then = Fate::kSucceeds;
};

/// Keeps the promises of LedgerStore, unless a script says otherwise.
class FakeStore : public LedgerStore {
 public:
  explicit FakeStore(FakeClock& clock) : clock_(clock) {}

  base::Task<Instant> record_requests(std::vector<Request*> batch) override;
  base::Task<> record_results(std::vector<ResultWrite*> batch, Instant expected) override;
  base::Task<bool> record_failover(const Request& request, int attempt, const Result& failure,
                                   const std::string& next_module) override;
  base::Task<std::optional<std::string>> latest(int user_id, const std::string& message_id) override;
  base::Task<std::optional<std::string>> holder_of(const sts::MeterPan& /*pan*/,
                                                   const std::string& /*reference*/) override {
    co_return std::nullopt;
  }
  base::Task<std::optional<std::string>> rule_out(int user_id, const std::string& message_id,
                                                  Instant not_before, Instant node_time) override;
  base::Task<std::optional<LedgerEntry>> read(const std::string& id) override;
  base::Task<std::string> in_words(const base::Json& arguments) override { co_return arguments.dump(); }
  base::Task<bool> count_repeat(const std::string& id) override;
  base::Task<> settle(const std::string& id, Instant node_time) override;
  base::Task<Probe> probe(int trial_vends) override;

  Instant now() const { return clock_.true_time() + error; }
  /// Of the requests under this messageId, oldest first, such as "issued" or "pending".
  std::vector<std::string> outcomes(const std::string& message_id) const;

  Script request_commits;
  Script result_commits;
  Script failover_commits;
  Script miss_commits;
  Script repeat_commits;
  Script probes;
  base::Event released;
  std::string rejected_message_id = "rejected";  ///< a batch that has it is rejected whole
  bool are_nodes_dead = false;
  std::chrono::seconds error{0};  ///< how wrong the database's clock is
  base::UtcMinute horizon;

  std::vector<Request> requests;
  std::map<std::string, Result> results;
  std::vector<std::size_t> batch_sizes;
  std::vector<int> trials;

 private:
  base::Task<> commit(Script& script, const std::function<void()>& write);
  void decide(Request& request);
  std::optional<std::string> find_latest(const std::string& message_id) const;

  FakeClock& clock_;
  std::map<std::string, std::pair<std::int64_t, Instant>> misses_;  ///< a serial and a time
  std::int64_t last_miss_ = 0;
  std::set<std::pair<std::int64_t, base::UtcMinute>> used_tids_;
};

}  // namespace db
