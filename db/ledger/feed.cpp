#include "db/ledger/feed.h"

#include <ranges>

namespace db {
namespace {

FedSale read_fed_sale(const Row& row, const std::map<std::int64_t, std::string>& users) {
  FedSale sale{row.text("id"),   row.time("at"),      users.at(row.number("user_id")), row.text("message_id"),
               row.text("call"), row.text("purpose"), row.optional_text("reference")};
  if (!row.has("pan")) return sale;
  sale.meter = row.has("meter") ? sts::read_meter_record(row.text("meter")) : read_meter_columns(row);
  if (row.has("to_meter")) {
    sale.key_change = {sts::read_meter_record(row.text("to_meter")), sts::Ken(row.number("to_ken")), "",
                       row.flag("rollover"),
                       std::vector<sts::Token>(static_cast<std::size_t>(row.number("set_size")))};
  }
  if (const std::optional<std::int64_t> tid = row.optional_number("tid")) {
    const sts::Transfer transfer{
        sale.call == "issueCreditToken" ? sts::TokenClass::kCredit : sts::TokenClass::kManagement,
        sts::Subclass(row.number("subclass")), static_cast<std::uint32_t>(row.number("field"))};
    sale.vend = {transfer, sts::Tid(*tid), row.flag("is_reserved")};
  }
  return sale;
}

}  // namespace

base::Task<FeedCursor> FeedStore::start() {
  const Rows pruned = co_await database_.query(
      "SELECT last, tag FROM (SELECT * FROM positions ORDER BY last LIMIT 1) AS first WHERE ids = '{}'");
  if (pruned.empty()) co_return FeedCursor();
  co_return FeedCursor{pruned.first().number("last"), pruned.first().number("tag")};
}

base::Task<FeedStore::Standing> FeedStore::standing_of(FeedCursor cursor) {
  const Rows found = co_await database_.query(
      "SELECT tag, ids = '{}' AND last > $1 AS is_pruned FROM positions WHERE last >= $1 ORDER BY last LIMIT "
      "1",
      cursor.position);
  if (!found.empty() && found.first().flag("is_pruned")) co_return Standing::kPruned;
  const bool is_same = cursor.position == 0 || (!found.empty() && found.first().number("tag") == cursor.tag);
  co_return is_same ? Standing::kGood : Standing::kLost;
}

base::Task<std::vector<FeedEntry>> FeedStore::read(std::int64_t after, int positions) {
  const Rows rows = co_await database_.query(R"(
    WITH page AS (
      SELECT first + n - 1 AS place, tag, kind, id
      FROM positions, least(last, $1::bigint + $2) AS stop,
           greatest(last - cardinality(ids) + 1, CASE WHEN kind IN ('audit', 'repeat') THEN stop ELSE $1 + 1 END) AS first,
           unnest(ids[cardinality(ids) - (last - first):cardinality(ids) - (last - stop)]) WITH ORDINALITY AS entry (id, n)
      WHERE last > $1 AND last <= coalesce((SELECT min(last) FROM positions WHERE last >= $1 + $2), $1 + $2)
      ORDER BY 1 OFFSET 0)
    SELECT place, tag, kind, CASE WHEN kind <> 'request' THEN number_of_id(page.id) END AS number, sale.*
    FROM page LEFT JOIN LATERAL (
      SELECT outcome, q.id, q.at, user_id, message_id,
             coalesce(operation::text, call) AS call, coalesce(purpose, 'sale') AS purpose, reference,
             pan, meter, ea, tct, sgc, krn, ti, 0 AS doe, to_meter, to_ken, rollover, (length(key_change) + 1) / 21 AS set_size,
             tid, r.subclass, field, is_reserved
      FROM results r, requests q WHERE kind = 'request' AND r.request = page.id AND q.id = page.id OFFSET 0) AS sale ON true
    ORDER BY place)",
                                             after, positions);
  const std::vector<Row> found = rows.all();
  std::vector<FeedEntry> entries;
  entries.reserve(found.size());
  // One more statement costs less than looking the name up for each row.
  std::map<std::int64_t, std::string> users;
  for (const Row& row : found) {
    if (const std::optional<std::int64_t> id = row.optional_number("user_id")) users.try_emplace(*id);
  }
  if (!users.empty()) {
    const Array ids = Array::of(std::views::keys(users));
    const Rows named = co_await database_.query("SELECT id, name FROM users WHERE id = ANY ($1)", ids);
    for (const Row& row : named.all()) users[row.number("id")] = row.text("name");
  }
  Numbered voids;
  Numbered records;
  for (const Row& row : found) {
    FeedEntry& entry = entries.emplace_back(FeedEntry{{row.number("place"), row.number("tag")}});
    const std::string kind = row.text("kind");
    if (kind == "deduction") voids[row.number("number")] = &entry;
    if (kind == "record") records[row.number("number")] = &entry;
    if (kind == "record" || (kind == "request" && !row.has("outcome"))) entry.what = FeedEntry::Gone();
    if (row.text("outcome") == "issued") entry.what = read_fed_sale(row, users);
  }
  if (!voids.empty()) co_await add_voids(voids);
  if (!records.empty()) co_await add_records(records);
  co_return entries;
}

base::Task<> FeedStore::add_voids(const Numbered& entries) {
  const Array numbers = Array::of(std::views::keys(entries));
  const Rows rows = co_await database_.query(R"(
    SELECT d.id, at, request, actor, reason, replacement, pan, reference, '' AS period, name, nullif(sgc, -1) AS sgc, operation,
           nullif(subclass, -1) AS subclass, purpose, sales, amount_of(operation, subclass, units) AS amount
    FROM deductions d LEFT JOIN users u ON u.id = user_id WHERE d.id = ANY ($1) AND why = 'void')",
                                             numbers);
  for (const Row& row : rows.all()) {
    entries.at(row.number("id"))->what =
        FedVoid{row.text("request"),
                {row.time("at"), row.text("actor"), row.text("reason"), row.optional_text("replacement")},
                row.has("pan") ? std::optional(row.pan()) : std::nullopt,
                row.optional_text("reference"),
                read_sales_total(row)};
  }
}

base::Task<> FeedStore::add_records(const Numbered& entries) {
  const Array numbers = Array::of(std::views::keys(entries));
  const Rows rows = co_await database_.query(R"(
    SELECT id, at, change, old_sgc, m.* FROM record_changes, json_populate_record(NULL::meters, record::json) AS m
    WHERE id = ANY ($1))",
                                             numbers);
  for (const Row& row : rows.all()) {
    entries.at(row.number("id"))->what =
        FedRecord{row.text("change"), row.time("at"), read_record(row), row.optional_number("old_sgc")};
  }
}

}  // namespace db
