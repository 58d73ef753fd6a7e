#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/settings.h"

namespace cli {

enum class Grade { kOk, kSkipped, kWarning, kFailed };

/// One thing that `stsvend check` learnt.
struct Finding {
  Grade grade = Grade::kOk;
  std::string subject;
  std::string text;
  std::string mend;  ///< empty if there is nothing to do, or the text says it
};

using Findings = std::vector<Finding>;

/// What is being checked. None of the checks throws, or changes anything.
struct Installation {
  config::Settings settings;
  /// The process that serves with the same settings file, and so may hold its ports and modules.
  std::optional<int> service;
};

Findings check_tls(const Installation& installation);
Findings check_ports(const Installation& installation);
Findings check_database(const Installation& installation);
Findings check_modules(const Installation& installation);

/// The finding for something that the running service holds, and that was therefore not tried.
Finding held_by_service(const std::string& subject, int process);

}  // namespace cli
