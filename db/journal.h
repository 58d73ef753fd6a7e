#pragma once

#include "base/async/batcher.h"
#include "db/database.h"
#include "db/records.h"

namespace db {

/// The minutes from which a request's TID may come.
struct TidClaim {
  base::UtcMinute earliest;
  std::optional<base::UtcMinute> latest;  ///< empty to fix the TID at `earliest`, used or not
  bool is_test_key = false;
};

struct Opening {
  enum class Verdict {
    kOpen,
    kReplay,     ///< safe replay found an earlier request; this one is not recorded
    kMissed,     ///< fetchTokenResult has said, since this one arrived, that there is none
    kOverLimit,  ///< of the user's credit for the day
    kPruned,     ///< the used TIDs of that time are no longer known
    kExhausted,  ///< the meter has had every minute that it could have
  };

  std::string id = new_request_id();
  base::Deadline arrived;
  int user_id = 0;
  std::string message_id;
  bool safe_replay = false;
  std::string call;
  std::string arguments;
  std::optional<sts::MeterPan> pan;
  std::optional<TidClaim> claim;
  sts::Units credit = 0;
  bool is_currency = false;
  std::optional<std::int64_t> day_limit;
  std::string module;  ///< empty if none is to be asked
  bool is_counted = false;

  // The database's answer.
  Verdict verdict = Verdict::kOpen;
  base::UtcMinute minute;
};

struct Closing {
  const std::string& id;
  const Ending& ending;
  bool stands = true;  ///< the database's answer
};

/// A request that has tokens.
struct Issued {
  std::string call;
  std::string arguments;
  sts::Issue issue;
};

/// The ledger as a vend writes and re-reads it. Concurrent requests share a statement and a commit.
class Journal {
 public:
  /// The two commits of a vend use `database`, with a connection each. All else uses `for_the_rest`.
  Journal(Database& database, Database& for_the_rest);

  /// The first commit: the request and its TID. Unless this throws or finds a replay, close() must follow.
  base::Task<> open(Opening& opening);

  /// Records that a module failed, and which one is asked next. If false, ask no other.
  base::Task<bool> hand_over(const std::string& id, int attempt, const Ending& failure,
                             const std::string& next_module);

  /// The second commit. Tries again for a while if the database is lost. False if the request had been
  /// given up by another node: then its tokens must go to no one.
  base::Task<bool> close(const std::string& id, const Ending& ending);

  /// The user's latest tokens under this id. Waits for a request in flight on any node. If this finds
  /// none and `rule_out` is set, a request that has reached a node but not the database will be refused.
  base::Task<std::optional<Issued>> find(int user_id, const std::string& message_id, bool rule_out);

  /// Stops trying to record the ends of requests that lost the database.
  base::Task<> stop() { return tasks_.join(); }

 private:
  base::Task<> open_batch(std::vector<Opening*>& batch);
  base::Task<> look_for_late_misses(const std::vector<Opening*>& batch);
  base::Task<> close_when_possible(std::string id, Ending ending);

  Database& database_;
  Database& for_the_rest_;
  base::Batcher<Opening> openings_;
  base::Batcher<Closing> closings_;
  base::TaskGroup tasks_;
};

}  // namespace db
