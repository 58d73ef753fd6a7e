#pragma once

#include "base/json.h"
#include "db/database.h"

namespace db {

/// A change that waits, or waited, for a second person.
struct Approval {
  enum class State {
    kPending,
    kApproved,  ///< and being made; it stays so if the node fails meanwhile
    kDone,
    kFailed,
    kRejected,
    kWithdrawn,
    kExpired,
    kOutdated,  ///< it would no longer do what was shown
  };

  std::int64_t id = 0;
  std::string kind;
  std::string title;
  base::Json effects;
  std::string requester;
  int requester_epoch = 0;
  base::UtcSecond requested_at;
  base::UtcSecond expires_at;
  State state = State::kPending;
  std::optional<std::string> decided_by;
  std::optional<base::UtcSecond> decided_at;
  std::string reason;
  base::Json result;
};

/// "pending", "approved" and so on.
std::string_view to_string(Approval::State state);

/// Someone's setting of another's password, as the audit trail has it.
struct PasswordSetting {
  std::string actor;
  std::string user;
  bool was_approved = false;
};

/// How the detail of an approved change to a user ends in the audit trail.
std::string approval_note(const std::string& approver, std::int64_t id);

/// Requests for approval. Each step of one is written to the audit trail in the same commit.
class ApprovalStore {
 public:
  explicit ApprovalStore(Database& database) : database_(database) {}

  /// Whether some node has said that changes need approval.
  base::Task<bool> is_rule_on();
  /// Says so for this node, or not, and forgets what nodes that have stopped said.
  base::Task<> declare_rule(bool is_on);

  /// `description` is for the audit trail. Empty if the requester has `most_pending` that wait already.
  base::Task<std::optional<Approval>> add(const Approval& request, const base::Json& arguments,
                                          const std::string& description, std::chrono::milliseconds life,
                                          int most_pending);
  base::Task<std::optional<Approval>> find(std::int64_t id);
  /// Null once the request has been decided.
  base::Task<base::Json> arguments_of(std::int64_t id);
  /// The newest first.
  base::Task<std::vector<Approval>> page(const std::vector<std::string>& kinds, bool only_pending,
                                         std::optional<std::int64_t> before_id, int limit);

  /// Ends the wait. False if it has ended already, so that of two who race, one wins.
  base::Task<bool> decide(std::int64_t id, Approval::State state, const std::string& actor,
                          const std::string& reason);
  /// Says how an approved change ended.
  base::Task<> conclude(std::int64_t id, Approval::State state, const std::string& reason,
                        const base::Json& result);
  /// Records the end of those whose time has run out. They count as expired even before this.
  base::Task<> expire();

  /// The oldest first.
  base::Task<std::vector<PasswordSetting>> password_settings();

 private:
  Database& database_;
};

}  // namespace db
