#include "db/audit.h"

#include "base/log.h"

namespace db {

base::Task<> AuditStore::add(std::string actor, std::string action, std::string subject, std::string detail) {
  base::log(base::LogLevel::kInfo, action, {{"user", actor}, {"subject", subject}, {"detail", detail}});
  co_await database_.query("INSERT INTO audit (actor, action, subject, detail) VALUES ($1, $2, $3, $4)",
                           actor, action, subject, detail);
}

base::Task<std::vector<AuditEntry>> AuditStore::page(std::optional<std::int64_t> before_id, int limit) {
  const Rows entries = co_await database_.query(
      "SELECT * FROM audit WHERE $1::bigint IS NULL OR id < $1 ORDER BY id DESC LIMIT $2", before_id, limit);
  co_return entries.map([](const Row& row) {
    return AuditEntry{row.text("actor"),  row.text("action"), row.text("subject"),
                      row.text("detail"), row.number("id"),   row.time("at")};
  });
}

}  // namespace db
