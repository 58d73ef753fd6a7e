#pragma once

#include "base/async/task.h"
#include "db/errors.h"
#include "db/ledger/rows.h"

namespace db {

/// What a vend needs of the database: the seam through which tests break it. Each call is one commit or one
/// read, is durable when it returns, and throws Error. After Error::Kind::kUnknown it may have happened, and
/// may yet happen.
class LedgerStore {
 public:
  struct ResultWrite {
    const Request& request;
    const Result& result;
    bool stands = true;        ///< the answer: false if the request had another result, or is gone
    bool is_outdated = false;  ///< the answer: true if it was dropped, as the meter's record changed
  };

  struct Probe {
    Instant clock;
    base::UtcMinute horizon;  ///< no TID before this can be claimed under a real key
    /// While this is set, every request is misdated until the sweep has been rewound.
    bool is_behind_sweep = false;
    std::int64_t last_miss = 0;  ///< the serial of the latest miss
  };

  virtual ~LedgerStore() = default;

  /// Gives each request its decision and its minute. All must have one `sent_by_database`, and no two may
  /// claim for one meter. Returns a reading of the database's clock.
  virtual base::Task<Instant> record_requests(std::vector<Request*> batch) = 0;

  /// Records results; the first for a request stands. `expected` dates them if the database's clock is far
  /// from it. A key change goes into its meter's history, and moves a record from which it starts.
  virtual base::Task<> record_results(std::vector<ResultWrite*> batch, Instant expected) = 0;

  /// Records that a module failed and which is next. Returns false if the request has a result already.
  virtual base::Task<bool> record_failover(const Request& request, int attempt, const Result& failure,
                                           const std::string& next_module) = 0;

  /// The id of the user's latest request under this messageId that has tokens, or may yet get some.
  virtual base::Task<std::optional<std::string>> latest(int user_id, const std::string& message_id) = 0;

  /// The id of the request that has a meter's reference, unless that ended without tokens. It may have been
  /// pruned, and is empty text for a sale that was imported.
  virtual base::Task<std::optional<std::string>> holder_of(const sts::MeterPan& pan,
                                                           const std::string& reference) = 0;

  /// Records a miss, dated `not_before` or later, and then does as latest(). Each request that arrived
  /// before the miss is either seen by this, or gets Decision::kMissed. Throws if the clocks disagree.
  virtual base::Task<std::optional<std::string>> rule_out(int user_id, const std::string& message_id,
                                                          Instant not_before, Instant node_time) = 0;

  /// Reads a request with its result, if it is there. What it shows may not be durable yet.
  virtual base::Task<std::optional<LedgerEntry>> read(const std::string& id) = 0;

  /// Returns the line that the ledger shows for a call with these arguments.
  virtual base::Task<std::string> in_words(const base::Json& arguments) = 0;

  /// Counts that the tokens are given again, and makes sure that they are durable. Returns false if they are
  /// gone.
  virtual base::Task<bool> count_repeat(const std::string& id) = 0;

  /// Gives the request up if its node is gone or its time is over. `node_time` is the second clock's word.
  virtual base::Task<> settle(const std::string& id, Instant node_time) = 0;

  /// Tells the other nodes that this one lives. Also writes, and takes back, the rows of so many vends.
  virtual base::Task<Probe> probe(int trial_vends) = 0;
};

}  // namespace db
