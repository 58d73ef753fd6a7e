#pragma once

#include <map>

#include "config/settings.h"
#include "db/approvals.h"
#include "db/audit.h"
#include "server/accounts/permissions.h"
#include "server/approvals/gate.h"
#include "server/pages.h"
#include "sts/refusal.h"

namespace server {

/// A change, as it is given to the code that makes it.
struct Change {
  const db::User& requester;
  const base::Json& arguments;
  const Gate& gate;
};

/// A kind of change that needs a second person where the rule is on.
struct ChangeKind {
  std::string name;       ///< the name under which requests are stored, such as "delete-key"
  Permission permission;  ///< the permission that both people need
  /// Checks the change, passes its gate, makes it, and gives what the JSON API answers. Throws Refusal.
  std::function<base::Task<base::Json>(const Change&)> make;
  /// The first part of `make`, as far as it is quick and rests on the database alone; or empty. It is run
  /// whenever a waiting request is shown, with a gate that lets nothing by, to see whether the request is
  /// outdated.
  std::function<base::Task<base::Json>(const Change&)> rehearse;
};

/// A request, as one user sees it.
struct ApprovalView : db::Approval {
  std::string roles;                    ///< the roles of which an approver needs one, in words
  std::optional<std::string> obstacle;  ///< why this user may not approve it
  bool may_reject = false;              ///< whether this user may reject it, or withdraw its own
  bool lacks_approver = false;          ///< whether it waits, and no user could approve it at present
};

/// What came of asking for a change.
struct Submitted {
  base::Json result;                    ///< the answer, if the change was made at once
  std::optional<ApprovalView> waiting;  ///< the request, if the change waits for a second person
};

/// Changes that wait for a second person. Its calls check what the kind of change needs of the user, and
/// throw Refusal.
class Approvals {
 public:
  Approvals(const config::Approvals& settings, db::ApprovalStore& store, db::UserStore& users,
            db::AuditStore& audit)
      : settings_(settings), store_(store), users_(users), audit_(audit) {}

  /// Call this before the node serves.
  void add_kinds(const std::vector<ChangeKind>& kinds);

  /// Whether changes need a second person, by this node's setting or another's.
  base::Task<bool> are_required();

  /// Makes the change now, or stores a request for it. The arguments are stored, so they may hold no secret.
  base::Task<Submitted> submit(const db::User& user, const std::string& kind, const base::Json& arguments);

  /// Lists the requests in the user's scope, the newest first: of every kind for an auditor, and otherwise of
  /// the kinds that the user may ask for. This and show() first end those that are found to be outdated.
  base::Task<Page<ApprovalView>> page(const db::User& user, db::ApprovalFilter filter);
  base::Task<ApprovalView> show(const db::User& user, std::int64_t id);

  /// Makes the change, once. If it is refused before its gate, it is outdated, unless the cause may pass, as
  /// for a module that is away.
  base::Task<ApprovalView> approve(const db::User& user, std::int64_t id);
  /// Rejects a request, or withdraws it if it is the user's own.
  base::Task<ApprovalView> reject(const db::User& user, std::int64_t id, const std::string& reason);

  /// A background job, whose first step comes before the node serves: tells the database of this node's
  /// setting, and records which requests have expired. It never has more to do at once.
  base::Task<bool> step();

 private:
  /// An approval that is under way.
  struct Attempt {
    db::Approval request;
    db::User approver;
    bool has_passed = false;
  };

  const ChangeKind& kind_of(const std::string& name) const;
  base::Task<std::vector<ApprovalView>> views_of(std::vector<db::Approval> requests, const db::User& user);
  base::Task<ApprovalView> view_of(const db::Approval& request, const db::User& user);
  /// Ends a request that waits but could never be carried out. Returns whether it did.
  base::Task<bool> review(const db::Approval& request);
  base::Task<db::Approval> find(std::int64_t id);
  /// Finds a request that is the user's own, or within its scope.
  base::Task<db::Approval> find_for(const db::User& user, std::int64_t id);
  base::Task<ApprovalView> store(const db::User& user, const std::string& kind, const base::Json& arguments,
                                 const Effects& effects);

  /// Throws unless the approver and the requester are two people who may still do this. Returns the
  /// requester.
  base::Task<db::User> require_two_people(const Attempt& attempt);
  base::Task<> admit(Attempt& attempt, const Effects& effects);
  /// Ends the request as outdated, and throws.
  base::Task<> outdate(const Attempt& attempt, std::string reason, sts::Fault fault = sts::Fault::kDisabled);
  base::Task<> decide(std::int64_t id, db::Approval::State state, const db::User& user,
                      const std::string& reason);
  base::Task<> conclude(db::Approval& request, db::Approval::State state, std::string reason);

  config::Approvals settings_;
  db::ApprovalStore& store_;
  db::UserStore& users_;
  db::AuditStore& audit_;
  std::map<std::string, ChangeKind> kinds_;
  bool has_declared_ = false;
};

}  // namespace server
