#include "db/seal/entries.h"

#include <algorithm>

#include <fmt/core.h>

namespace db {
namespace {

using seal::Kind;

// In the order of seal::field_names(). Every column of both tables is here.
constexpr std::string_view kRequestEntries = R"(
  SELECT 'request/2', q.id, q.at, r.at, u.name, q.user_id, q.message_id, q.pan, r.outcome, q.operation, q.call,
         q.arguments, q.node, q.address, q.module, q.minute, q.is_counted, q.is_currency, q.spent, q.amount,
         q.subclass, q.ea, q.tct, q.sgc, q.krn, q.ti, q.ken, q.allow_krn_update, q.allow_ken_update, q.allow_3kct,
         q.flags, q.token_time, r.module, r.code, r.detail, r.id_sm, r.signer, s.id_sm, r.meter, r.check_value,
         r.key_change, r.to_meter, r.to_ken, r.to_check_value, r.rollover, r.token, r.subclass, r.field, r.tid,
         r.is_reserved, coalesce(r.repeats, 0) - coalesce(listed.count, 0), q.purpose, q.reference
  FROM requests q
  {0} JOIN results r ON r.request = q.id AND {1}
  LEFT JOIN (SELECT request, count(*) FROM repeats r WHERE {3} GROUP BY request) AS listed ON listed.request = q.id
  LEFT JOIN users u ON u.id = q.user_id
  LEFT JOIN signers s ON s.id = r.signer
  WHERE {2} ORDER BY q.id)";

// By the indexes the rows come in order, and at once. Any other plan reads and sorts them all before the
// first.
constexpr const char* kByIndexOrder =
    "SET enable_sort = off; SET enable_hashjoin = off; SET max_parallel_workers_per_gather = 0";

// COPY takes no parameters. An id is written in digits and dashes alone.
std::string within(std::string_view column, Kind kind, const IdRange& range) {
  std::string condition = fmt::format("{} >= '{}'", column, row_id_text(kind, range.first));
  if (range.end) condition += fmt::format(" AND {} < '{}'", column, row_id_text(kind, *range.end));
  return condition;
}

std::string among(Kind kind, std::span<const seal::RowId> ids) {
  std::string list;
  for (const seal::RowId& id : ids) list += (list.empty() ? "" : ",") + row_id_text(kind, id);
  return fmt::format(" = ANY ('{{{}}}')", list);
}

std::string numbered_entries(Kind kind, std::string_view condition) {
  std::string_view rows = "'audit/1', id, at, actor, action, subject, detail, intent FROM audit";
  if (kind == Kind::kRepeat) rows = "'repeat/1', id, at, request FROM repeats";
  if (kind == Kind::kDeduction) {
    rows = R"('deduction/1', id, at, counts_at, why, sales, request, pan, tid,
              (SELECT name FROM users u WHERE u.id = user_id), user_id, sgc, operation, subclass, purpose, units,
              reference, actor, reason, replacement FROM deductions)";
  }
  return fmt::format("SELECT {} WHERE {} ORDER BY id", rows, condition);
}

}  // namespace

IdRange CheckedPeriod::request_ids() const {
  IdRange range;
  if (from) range.first = seal::first_id_at(*from - seal::kIdSlack);
  if (until) range.end = seal::first_id_at(*until + seal::kIdSlack);
  return range;
}

EntryReader::EntryReader(BlockingSession& session, Kind kind, const IdRange& range, std::size_t most)
    : session_(session), kind_(kind) {
  const std::string of_results = within("r.request", kind, range);
  const std::string entries = kind == Kind::kRequest ? fmt::format(kRequestEntries, "", of_results,
                                                                   within("q.id", kind, range), of_results)
                                                     : numbered_entries(kind, within("id", kind, range));
  session.run_script(kByIndexOrder);
  session.start_copy(fmt::format("{} LIMIT {}", entries, most));
}

EntryReader::EntryReader(BlockingSession& session, Kind kind, std::span<const seal::RowId> ids)
    : session_(session), kind_(kind) {
  const std::string listed = among(kind, ids);
  const IdRange range{std::ranges::min(ids), id_after(kind, std::ranges::max(ids))};
  session.run_script(kByIndexOrder);
  session.start_copy(kind == Kind::kRequest ? fmt::format(kRequestEntries, "", "r.request" + listed,
                                                          "q.id" + listed, within("r.request", kind, range))
                                            : numbered_entries(kind, "id" + listed));
}

EntryReader::EntryReader(BlockingSession& session, Kind kind, const CheckedPeriod& period)
    : session_(session), kind_(kind) {
  std::string condition = "true";
  if (kind == Kind::kRequest && !period.is_whole()) {
    condition =
        fmt::format("({}) OR (q.at >= '{}' AND q.at < '{}')", within("q.id", kind, period.request_ids()),
                    period.from ? base::to_iso(*period.from) : "-infinity",
                    period.until ? base::to_iso(*period.until) : "infinity");
  }
  if (period.is_whole()) session.run_script(kByIndexOrder);
  session.start_copy(kind == Kind::kRequest ? fmt::format(kRequestEntries, "LEFT", "true", condition, "true")
                                            : numbered_entries(kind, condition));
}

std::optional<seal::Entry> EntryReader::next() {
  const std::optional<std::string_view> line = session_.next_line();
  if (!line) return std::nullopt;
  // A request without the fields of version 2 keeps its entry of version 1.
  constexpr std::string_view kNoNewFields = "\t\\N\t\\N\n";
  if (kind_ != Kind::kRequest || !line->ends_with(kNoNewFields)) return seal::Entry(kind_, *line);
  line_.assign(*line, 0, line->size() - kNoNewFields.size()) += '\n';
  line_[std::string_view("request/").size()] = '1';
  return seal::Entry(kind_, line_);
}

}  // namespace db
