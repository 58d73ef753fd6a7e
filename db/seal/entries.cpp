#include "db/seal/entries.h"

#include <fmt/core.h>

namespace db {
namespace {

using seal::Kind;

// In the order of seal::field_names(). Every column of both tables is here.
constexpr std::string_view kRequestEntries = R"(
  SELECT 'request/1', q.id, q.at, r.at, u.name, q.user_id, q.message_id, q.pan, r.outcome, q.operation, q.call,
         q.arguments, q.node, q.address, q.module, q.minute, q.is_counted, q.is_currency, q.spent, q.amount,
         q.subclass, q.ea, q.tct, q.sgc, q.krn, q.ti, q.ken, q.allow_krn_update, q.allow_ken_update, q.allow_3kct,
         q.flags, q.token_time, r.module, r.code, r.detail, r.id_sm, r.signer, s.id_sm, r.meter, r.check_value,
         r.key_change, r.to_meter, r.to_ken, r.to_check_value, r.rollover, r.token, r.subclass, r.field, r.tid,
         r.is_reserved, coalesce(r.repeats, 0) - coalesce(listed.count, 0)
  FROM requests q
  {0} JOIN results r ON r.request = q.id AND {1}
  LEFT JOIN (SELECT request, count(*) FROM repeats r WHERE {1} GROUP BY request) AS listed ON listed.request = q.id
  LEFT JOIN users u ON u.id = q.user_id
  LEFT JOIN signers s ON s.id = r.signer
  WHERE {2} ORDER BY q.id)";

// By the indexes the rows come in order, and at once. Any other plan reads and sorts them all before the
// first.
constexpr const char* kByIndexOrder =
    "SET enable_sort = off; SET enable_hashjoin = off; SET max_parallel_workers_per_gather = 0";

std::string_view table_of(Kind kind) { return kind == Kind::kAudit ? "audit" : "repeats"; }

/// COPY takes no parameters. An id is written in digits and dashes alone.
std::string within(std::string_view column, Kind kind, const IdRange& range) {
  std::string condition = fmt::format("{} >= '{}'", column, row_id_text(kind, range.first));
  if (range.end) condition += fmt::format(" AND {} < '{}'", column, row_id_text(kind, *range.end));
  return condition;
}

std::string numbered_entries(Kind kind, std::string_view condition) {
  return fmt::format("SELECT {} FROM {} WHERE {} ORDER BY id",
                     kind == Kind::kAudit ? "'audit/1', id, at, actor, action, subject, detail, intent"
                                          : "'repeat/1', id, at, request",
                     table_of(kind), condition);
}

seal::RowId read_row_id(Kind kind, const std::string& text) {
  const std::optional<seal::RowId> id = parse_row_id(kind, text);
  if (!id) throw Error(Error::Kind::kRejected, "The table `sweep` has lost its row, or an id is malformed.");
  return *id;
}

}  // namespace

IdRange CheckedPeriod::request_ids() const {
  IdRange range;
  if (from) range.first = seal::first_id_at(*from - seal::kIdSlack);
  if (until) range.end = seal::first_id_at(*until + seal::kIdSlack);
  return range;
}

void copy_settled_entries(BlockingSession& session, Kind kind, const IdRange& range, std::size_t most) {
  const std::string entries =
      kind == Kind::kRequest
          ? fmt::format(kRequestEntries, "", within("r.request", kind, range), within("q.id", kind, range))
          : numbered_entries(kind, within("id", kind, range));
  session.run_script(kByIndexOrder);
  session.start_copy(fmt::format("{} LIMIT {}", entries, most));
}

void copy_all_entries(BlockingSession& session, Kind kind, const CheckedPeriod& period) {
  if (kind != Kind::kRequest) return session.start_copy(numbered_entries(kind, "true"));
  std::string condition = "true";
  if (period.is_whole()) {
    session.run_script(kByIndexOrder);
  } else {
    condition =
        fmt::format("({}) OR (q.at >= '{}' AND q.at < '{}')", within("q.id", kind, period.request_ids()),
                    period.from ? base::to_iso(*period.from) : "-infinity",
                    period.until ? base::to_iso(*period.until) : "infinity");
  }
  session.start_copy(fmt::format(kRequestEntries, "LEFT", "true", condition));
}

std::vector<std::size_t> count_between(BlockingSession& session, Kind kind,
                                       std::span<const seal::RowId> ids) {
  Array bounds;
  for (const seal::RowId& id : ids) bounds.add(row_id_text(kind, id));
  const bool is_request = kind == Kind::kRequest;
  const std::string sql = fmt::format(R"(
    SELECT (SELECT count(*) FROM {0} WHERE {1} >= first_id AND {1} < end_id) AS count
    FROM unnest($1::{2}[], ($1::{2}[])[2:]) WITH ORDINALITY AS range (first_id, end_id, n)
    WHERE end_id IS NOT NULL ORDER BY n)",
                                      is_request ? "results" : table_of(kind), is_request ? "request" : "id",
                                      is_request ? "uuid" : "bigint");
  return session.query(sql, bounds).map([](const Row& row) {
    return static_cast<std::size_t>(row.number("count"));
  });
}

seal::RowId end_of_old_rows(BlockingSession& session, Kind kind, const seal::RowId& floor, seal::Instant time,
                            const std::optional<seal::RowId>& limit) {
  // It ends just after a row, since the ids between that and the first new one may yet be committed. And it
  // ends within the sequence, whatever id a row was given by hand.
  const std::string sql = fmt::format(R"(
    SELECT coalesce(max(id) + 1, $1::bigint) AS id FROM {0}
    WHERE id >= $1 AND id < least(
      (SELECT id FROM {0} WHERE id >= $1 AND id < $3 AND at + '0' >= $2 ORDER BY id LIMIT 1), $3,
      (SELECT last_value + 1 FROM pg_sequences
       WHERE schemaname = ANY (current_schemas(false)) AND sequencename = '{0}_id_seq')))",
                                      table_of(kind));
  const std::string end = limit ? row_id_text(kind, *limit) : std::to_string(INT64_MAX);
  return read_row_id(kind, session.query(sql, row_id_text(kind, floor), time, end).first().text("id"));
}

LedgerMoment ledger_moment(BlockingSession& session, const std::string& node) {
  // PostgreSQL hides when another role's transaction began. No commit of ours takes longer than is allowed
  // here.
  const Rows found = session.query(R"(
    SELECT now() AS clock, (SELECT next_id FROM sweep) AS sweep,
           greatest(now() - interval '10 minutes', least(now(), min(
             CASE WHEN backend_start IS NULL THEN now() - interval '70 s' ELSE xact_start END)))
             - interval '100 ms' AS quiet,
           bool_or(application_name LIKE 'stsvend %' AND application_name <> $1) AS has_other_nodes
    FROM pg_stat_activity WHERE datname = current_database() AND application_name ~ '^stsvend( |$)')",
                                   node);
  const Row row = found.first();
  return {row.instant("clock"), row.instant("quiet"), read_row_id(Kind::kRequest, row.text("sweep")),
          row.flag("has_other_nodes")};
}

}  // namespace db
