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

  /// Returns the entry's id. `intent` is that of the entry which announced this one.
  base::Task<std::int64_t> add(std::string actor, std::string action, std::string subject, std::string detail,
                               std::optional<std::int64_t> intent = {});

  /// The newest first. An announcement is left out once another entry tells how it ended.
  base::Task<std::vector<AuditEntry>> page(std::optional<std::int64_t> before_id, int limit);

 private:
  Database& database_;
};

}  // namespace db
