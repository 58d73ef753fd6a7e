#include "db/audit.h"

#include "base/log.h"

namespace db {

base::Task<std::int64_t> AuditStore::add(std::string actor, std::string action, std::string subject,
                                         std::string detail, std::optional<std::int64_t> intent) {
  base::log(base::LogLevel::kInfo, action, {{"user", actor}, {"subject", subject}, {"detail", detail}});
  const Rows added = co_await database_.query(
      "INSERT INTO audit (actor, action, subject, detail, intent) VALUES ($1, $2, $3, $4, $5) RETURNING id",
      actor, action, subject, detail, intent);
  co_return added.first().number("id");
}

base::Task<std::vector<AuditEntry>> AuditStore::page(std::optional<std::int64_t> before_id, int limit) {
  const Rows entries = co_await database_.query(R"(
    SELECT * FROM audit entry
    WHERE ($1::bigint IS NULL OR id < $1) AND NOT EXISTS (SELECT FROM audit WHERE intent = entry.id)
    ORDER BY id DESC LIMIT $2)",
                                                before_id, limit);
  co_return entries.map([](const Row& row) {
    return AuditEntry{row.text("actor"),  row.text("action"), row.text("subject"),
                      row.text("detail"), row.number("id"),   row.time("at")};
  });
}

}  // namespace db
