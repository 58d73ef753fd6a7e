#pragma once

#include <string_view>

#include "base/async/loop.h"

namespace server {

/// Watches a node's start. It logs each wait that lasts, and ends the process at SIGTERM or SIGINT: no
/// request is in flight yet, and PostgreSQL takes back an unfinished migration.
class StartWatch {
 public:
  explicit StartWatch(const base::Signals& signals);

  /// Names what the start now waits for. `what` must be a literal, such as "the database".
  void wait_for(std::string_view what);

  /// Await this before the object ends.
  base::Task<> stop() { return tasks_.join(); }

 private:
  void look();

  const base::Signals& signals_;
  std::string_view waiting_for_;
  base::Deadline next_line_at_ = base::kNever;
  base::TaskGroup tasks_;
};

}  // namespace server
