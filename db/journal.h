#pragma once

#include "base/async/batcher.h"
#include "db/closings.h"
#include "db/openings.h"

namespace db {

/// A request that has tokens.
struct Issued {
  std::string call;
  std::string arguments;
  sts::Issue issue;
};

/// The ledger as a vend writes and re-reads it. Concurrent requests share a statement and a commit.
class Journal {
 public:
  /// The commits of a vend use two connections of `database`. All else uses `for_the_rest`.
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
  /// One request's part in a shared commit: one of the two.
  struct Step {
    Opening* plain_opening = nullptr;
    Closing* closing = nullptr;
  };

  base::Task<> commit_steps(const std::vector<Step*>& steps);
  base::Task<bool> commit_quickly(Closings& closings, Openings& plain_openings);
  base::Task<bool> try_to_close(const std::string& id, const Ending& ending);
  base::Task<> open_batch(const Openings& batch);
  base::Task<> refuse_late_if_missed(const Openings& batch);
  base::Task<std::optional<std::string>> find_standing(int user_id, const std::string& message_id,
                                                       bool rule_out);
  base::Task<> close_when_possible(std::string id, Ending ending);

  Database& database_;
  Database& for_the_rest_;
  base::Batcher<Step> steps_;
  base::Batcher<Opening> other_openings_;
  base::TaskGroup tasks_;
};

}  // namespace db
