#pragma once

#include "db/database.h"
#include "db/records.h"

// The first commit of a vend: the request and its TID.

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

  /// Whether it asks nothing of the database but the next free TID.
  bool is_plain() const { return claim && claim->latest && !safe_replay && !day_limit; }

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
  std::optional<Verdict> verdict;
  base::UtcMinute minute;
};

using Openings = std::vector<Opening*>;

/// Gives each a verdict.
base::Task<> write_openings(Database& database, Openings batch);

/// The same for plain ones, more cheaply, as a statement and the reading of its result. One whose TID
/// takes any searching is not written and gets no verdict. The statement is rejected if it loses a race for
/// a TID. It takes one request for a meter: the others are dropped from the batch.
Statement insert_plain_openings(const std::string& node, Openings& batch);
void take_plain_verdicts(const Rows& inserted, const Openings& batch);

/// Those whose messageId fetchTokenResult has failed to find since they arrived.
base::Task<Openings> find_missed(Database& database, const Openings& batch);

}  // namespace db
