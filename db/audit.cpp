#include "db/audit.h"

#include <fmt/core.h>

#include "base/log.h"
#include "base/text.h"

namespace db {
namespace {

/// An announcement is left out once another entry tells how it ended.
constexpr std::string_view kIsNotConcluded = R"(NOT (action LIKE '% begun' AND EXISTS (
    SELECT FROM audit WHERE intent > 0 AND intent = e.id AND audit_kind(action, intent) = 'change'
      AND (actor, subject) = (e.actor, e.subject) OFFSET 0)))";

constexpr std::string_view kItsChanges = "(SELECT changes FROM audit_changes WHERE entry = e.id)";

Array kinds_of(const AuditFilter& filter) {
  return filter.kinds.empty() ? Array().add(kChangeKind).add(kReadKind) : Array::of(filter.kinds);
}

}  // namespace

std::string storable(std::string text) {
  if (base::is_utf8(text) && text.find('\0') == std::string::npos) return text;
  return base::printable(text);
}

base::Task<std::int64_t> AuditStore::add(std::string actor, std::string action, std::string subject,
                                         std::string detail, std::optional<std::int64_t> intent) {
  base::log(base::LogLevel::kInfo, action, {{"user", actor}, {"subject", subject}, {"detail", detail}});
  const Rows added = co_await database_.query(
      "INSERT INTO audit (actor, action, subject, detail, intent) VALUES ($1, $2, $3, $4, $5) RETURNING id",
      actor, action, subject, detail, intent);
  co_return added.first().number("id");
}

base::Task<> AuditStore::add_all(const std::vector<AuditEntry*>& entries) {
  const Array actors = Array::of(entries, &AuditEntry::actor);
  const Array actions = Array::of(entries, &AuditEntry::action);
  const Array subjects = Array::of(entries, [](const AuditEntry* entry) { return storable(entry->subject); });
  const Array details = Array::of(entries, [](const AuditEntry* entry) { return storable(entry->detail); });
  const Array kinds = Array::of(entries, &AuditEntry::kind);
  co_await database_.query(R"(
    INSERT INTO audit (actor, action, subject, detail, intent)
    SELECT actor, action, subject, detail, CASE WHEN kind = 'read' THEN 0 END
    FROM unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::text[])
         AS entry (actor, action, subject, detail, kind))",
                           actors, actions, subjects, details, kinds);
}

base::Task<std::vector<AuditEntry>> AuditStore::page(const AuditFilter& filter) {
  base::Task<Rows> finding = filter.subject ? find_by_subject(filter) : find(filter);
  const Rows entries = co_await finding;
  co_return entries.map([](const Row& row) {
    AuditEntry entry{row.text("actor"), row.text("action"), row.text("subject"), row.text("detail"),
                     row.number("id"),  row.time("at"),     row.text("kind")};
    if (row.has("changes")) entry.changes = base::Json::parse(row.text("changes"));
    return entry;
  });
}

/// Each of these reads about a page from an index for each kind, however many entries there are.
base::Task<Rows> AuditStore::find(const AuditFilter& filter) {
  static const std::string kLatest = fmt::format(R"(
    SELECT *, audit_kind(action, intent) AS kind, {} FROM audit e
    WHERE audit_kind(action, intent) <> 'sign-in' AND id < $1
      AND ($3::integer[] = '{{}}' OR is_audit_in_scope(e, $3)) AND {}
    ORDER BY id DESC LIMIT $2)",
                                                 kItsChanges, kIsNotConcluded);
  if (filter.kinds.empty() && !filter.actor && !filter.from && !filter.until)
    return database_.query(kLatest.c_str(), filter.before_id.value_or(INT64_MAX), filter.limit, filter.scope);

  static const std::string kPageOfKind = fmt::format(R"(audit_kind(action, intent) = kind
    AND at >= coalesce($3::timestamptz, '-infinity') AND at < coalesce($4::timestamptz, 'infinity')
    AND at <= (SELECT at FROM last) AND (at < (SELECT at FROM last) OR id < $5::bigint)
    AND ($7::integer[] = '{{}}' OR is_audit_in_scope(e, $7)) AND {}
    ORDER BY at DESC, id DESC LIMIT $6)",
                                                     kIsNotConcluded);
  // Only one side of the union runs. With OR in its place, neither index would serve.
  static const std::string kSearch = fmt::format(R"(
    WITH last AS (SELECT coalesce((SELECT at FROM audit WHERE id <= $5 ORDER BY id DESC LIMIT 1),
                                  CASE WHEN $5 IS NULL THEN 'infinity'::timestamptz END) AS at)
    SELECT e.*, kind, {1} FROM unnest($1::text[]) AS kind, LATERAL (
      (SELECT * FROM audit e WHERE $2::text IS NULL AND {0})
      UNION ALL
      (SELECT * FROM audit e WHERE actor = $2 AND {0})) AS e
    ORDER BY at DESC, id DESC LIMIT $6)",
                                                 kPageOfKind, kItsChanges);
  return database_.query(kSearch.c_str(), kinds_of(filter), filter.actor, filter.from, filter.until,
                         filter.before_id, filter.limit, filter.scope);
}

/// A search of the ledger has its terms as its subject. db/indexes.cpp has the index of subjects.
base::Task<Rows> AuditStore::find_by_subject(const AuditFilter& filter) {
  static const std::string kBySubject = fmt::format(R"(
    SELECT e.*, audit_kind(action, intent) AS kind, {}
    FROM (SELECT $8::text UNION SELECT 'meter ' || $8 UNION SELECT 'user ' || quote_literal($8) UNION
          SELECT 'request ' || id FROM approvals WHERE title IN ('Add user ' || $8, 'Change user ' || $8)) AS s (named),
         LATERAL (SELECT * FROM audit e
                  WHERE hashtextextended(subject COLLATE "C", 0) = hashtextextended(named COLLATE "C", 0)
                    AND subject = named AND id < $5
                    AND audit_kind(action, intent) = ANY ($1) AND ($2::text IS NULL OR actor = $2)
                    AND at >= coalesce($3::timestamptz, '-infinity') AND at < coalesce($4::timestamptz, 'infinity')
                    AND ($7::integer[] = '{{}}' OR is_audit_in_scope(e, $7)) AND {}
                  ORDER BY id DESC LIMIT $6) AS e
    ORDER BY id DESC LIMIT $6)",
                                                    kItsChanges, kIsNotConcluded);
  return database_.query(kBySubject.c_str(), kinds_of(filter), filter.actor, filter.from, filter.until,
                         filter.before_id.value_or(INT64_MAX), filter.limit, filter.scope, filter.subject);
}

}  // namespace db
