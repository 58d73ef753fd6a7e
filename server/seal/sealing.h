#pragma once

#include "config/settings.h"
#include "db/database.h"
#include "db/ledger/clock.h"
#include "db/ledger/deadlines.h"
#include "server/status/status.h"

namespace server {

/// A background job: seals the ledger and the audit trail.
class Sealing {
 public:
  Sealing(const config::Settings& /*settings*/, db::Database& /*database*/, const db::Clock& /*clock*/,
          const db::Deadlines& /*deadlines*/) {}

  /// Is called each second. True if more is waiting.
  base::Task<bool> step() { co_return false; }
  std::vector<Alert> alerts() const { return {}; }
};

}  // namespace server
