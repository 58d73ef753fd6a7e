#pragma once

#include <functional>
#include <string>
#include <vector>

#include "base/async/task.h"

namespace server {

/// What a change is about to do. Any node must come to the same `lines` and `facts`, so they hold no clock's
/// reading and no name that only this node uses.
struct Effects {
  std::string title;               ///< such as "Delete key 123456/1 from first (12345678)"
  std::vector<std::string> lines;  ///< sentences for the approver
  std::string facts;               ///< not shown: whatever else must be the same when the change is made
};

/// The last step before a change that may need a second person. The same code thus describes the change when
/// it is asked for, and makes it when it has been approved.
struct Gate {
  /// Call when all is checked and nothing is changed yet. Returns if the change is to be made, and otherwise
  /// throws an exception that must be let through.
  base::Task<> pass(const Effects& effects) const {
    if (check) co_await check(effects);
  }

  /// Whether pass() lets anything by, so that effects need not be worked out.
  bool is_open() const { return !check; }

  /// A detail for the audit trail, with `note` after it.
  std::string noted(const std::string& detail) const {
    return detail + (detail.empty() || note.empty() ? "" : "; ") + note;
  }

  std::function<base::Task<>(const Effects&)> check;
  std::string note;  ///< such as "approved by bob in request 7"; empty until someone has approved
};

}  // namespace server
