#pragma once

#include <algorithm>
#include <functional>
#include <string>
#include <vector>

#include "base/async/task.h"
#include "base/json.h"
#include "server/accounts/scope.h"

namespace server {

/// What a change is about to do.
struct Effects {
  std::string title;               ///< such as "Delete key 123456/1 from first (12345678)"
  std::vector<std::string> lines;  ///< sentences for the approver
  /// All that the sentences rest on. An approved change is made only if these still hold, so any node must
  /// come to the same: they have no clock's reading, and no name that only this node uses.
  base::Json facts;
  db::SupplyGroups supply_groups;  ///< the groups that the change concerns
};

/// The last step before a change that may need a second person. The same code thus describes the change when
/// it is asked for, and makes it when it has been approved.
struct Gate {
  /// Call when all is checked and nothing is changed yet. Returns if the change is to be made, and otherwise
  /// throws an exception that must be let through.
  base::Task<> pass(const Effects& effects) const {
    require_scope(effects.supply_groups);
    if (check) co_await check(effects);
  }

  /// Throws Refusal unless each person behind the change may touch these groups.
  void require_scope(const db::SupplyGroups& concerned) const {
    for (const Scope& scope : scopes) scope.require(concerned, "This change");
  }

  bool is_limited() const { return std::ranges::any_of(scopes, &Scope::is_limited); }

  /// Whether pass() lets anything by, so that effects need not be worked out.
  bool is_open() const { return !check && !is_limited(); }

  /// Returns a detail for the audit trail, with `note` after it.
  std::string noted(const std::string& detail) const {
    return detail + (detail.empty() || note.empty() ? "" : "; ") + note;
  }

  std::vector<Scope> scopes;  ///< the scopes of the requester, and of any approver
  std::function<base::Task<>(const Effects&)> check;
  bool is_approved = false;  ///< whether a second person has agreed, once pass() returns
  std::string note;          ///< such as "approved by bob in request 7"
};

}  // namespace server
