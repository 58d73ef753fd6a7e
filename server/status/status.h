#pragma once

#include <map>
#include <string>
#include <vector>

#include "hsm_driver/pool/module_view.h"

namespace server {

struct Alert {
  enum class Severity {
    kCritical,  ///< sales have stopped, or the books or a key can no longer be trusted
    kWarning,   ///< it needs a person before it gets worse
    kNotice,    ///< it is as it should be on a test system
  };

  /// Both parts as one text, for the callers that have room for no more.
  std::string message() const { return problem + ' ' + action; }

  std::string_view code;
  Severity severity = Severity::kWarning;
  std::string problem;
  std::string action;  ///< what to do about it
};

std::string_view to_string(Alert::Severity severity);

struct ModuleStatus {
  hsm::ModuleView view;
  std::size_t queue_depth = 0;
  std::vector<Alert> alerts;
};

/// How a node is doing.
struct Status {
  std::vector<ModuleStatus> modules;
  std::vector<Alert> alerts;  ///< those that concern no one module
  bool is_database_up = false;
  base::UtcSecond certificate_expiry;
  std::string ledger_trouble;                           ///< why no vend can be recorded, if none can
  std::optional<std::chrono::microseconds> clock_skew;  ///< this node's clock less the database's

  /// Why no vend could succeed, in words that anyone may read. Empty if one could.
  std::string why_not_ready() const;
  bool is_ready() const { return why_not_ready().empty(); }
};

/// The `info` of getStatus, under the names that PrismToken's clients read.
std::map<std::string, std::string> info_of(const ModuleStatus& module, base::UtcSecond now);

/// When a key stops making tokens, by its KEN or its IUT.
base::UtcSecond expiry_of(const sts::KeyAttributes& key);

}  // namespace server
