#pragma once

#include "db/database.h"

namespace db {

struct AuditEntry {
  std::string actor;
  std::string action;
  std::string subject;
  std::string detail;
  std::int64_t id = 0;
  base::UtcSecond at;
};

/// Who did what to users, keys and licences.
class AuditStore {
 public:
  explicit AuditStore(Database& database) : database_(database) {}

  base::Task<> add(std::string actor, std::string action, std::string subject, std::string detail);

  /// The newest first.
  base::Task<std::vector<AuditEntry>> page(std::optional<std::int64_t> before_id, int limit);

 private:
  Database& database_;
};

}  // namespace db
