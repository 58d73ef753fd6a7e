#pragma once

#include "base/json.h"
#include "db/users.h"

namespace db {

/// A change that waits, or waited, for a second person.
struct Approval {
  enum class State {
    kPending,
    kApproved,  ///< the change is being made; it stays so if the node fails meanwhile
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
  base::Json effects;  ///< its member `lines` has the sentences that the approver is shown
  base::Json facts;    ///< null in a request that version 0.2.0 made
  SupplyGroups supply_groups;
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

/// Names a state, as in "pending".
std::string_view to_string(Approval::State state);

/// One time that someone set another user's password.
struct PasswordSetting {
  std::string actor;
  std::string user;
  bool was_approved = false;
};

/// Which requests a page lists.
struct ApprovalFilter {
  bool only_pending = false;
  std::optional<std::int64_t> before_id;
  int limit = 100;
  std::vector<std::string> kinds;
  std::string viewer;   ///< a user whose own requests are listed whatever they concern
  std::set<int> scope;  ///< the supply groups within which the others must stay; empty for all
};

/// Requests for approval. Each step of one is written to the audit trail in the same commit. Unit tests
/// replace what is virtual.
class ApprovalStore {
 public:
  explicit ApprovalStore(Database& database) : database_(database) {}
  virtual ~ApprovalStore() = default;

  /// Whether some node has said that changes need approval.
  virtual base::Task<bool> is_rule_on();
  /// Records whether this node requires approvals, and forgets what nodes that have stopped required.
  base::Task<> declare_rule(bool is_on);

  /// Stores a request, unless its requester has `most_pending` that wait. `description` is for the audit
  /// trail.
  virtual base::Task<std::optional<Approval>> add(const Approval& request, const base::Json& arguments,
                                                  const std::string& description,
                                                  std::chrono::milliseconds life, int most_pending);
  virtual base::Task<std::optional<Approval>> find(std::int64_t id);
  /// Returns what is needed to make the change, or null once the request has been decided.
  virtual base::Task<base::Json> arguments_of(std::int64_t id);
  /// Lists requests, the newest first.
  virtual base::Task<std::vector<Approval>> page(const ApprovalFilter& filter);

  /// Ends a request's wait. Returns false if that has ended already, so that of two who race, one wins.
  virtual base::Task<bool> decide(std::int64_t id, Approval::State state, const std::string& actor,
                                  const std::string& reason);
  /// Records how an approved change ended.
  virtual base::Task<> conclude(std::int64_t id, Approval::State state, const std::string& reason,
                                const base::Json& result);
  /// Records the end of the requests whose time has run out. They count as expired even before this.
  base::Task<> expire();

  /// Lists every setting of another user's password, the oldest first.
  virtual base::Task<std::vector<PasswordSetting>> password_settings();

 private:
  Database& database_;
};

}  // namespace db
