#include "db/ledger/sales.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"
#include "db/ledger/deadlines.h"
#include "db/purposes.h"

namespace db {
namespace {

// A report is one statement, so that it sees the cursor, the totals and the ledger at one moment.
//
// `blocks` splits each day of UTC until every part lies within one of the report's periods. `ranges` is what
// no block covers: the sales beyond the cursor, and those in a part of a quarter at either end.
constexpr const char* kLedgerParts = R"(
  WITH RECURSIVE
  blocks (depth, starts, minutes, is_whole) AS (
    SELECT DISTINCT 1, starts, 1440, false FROM sales_totals
    WHERE minutes = 1440 AND starts > $3::timestamptz - interval '24 hours' AND starts < $4::timestamptz
    UNION ALL
    SELECT depth + 1, part, size, part >= $3 AND ends < $4
             AND date_trunc($2::text, part AT TIME ZONE $1::text) = date_trunc($2, ends AT TIME ZONE $1)
    FROM blocks, LATERAL (SELECT ('{1440,180,15}'::integer[])[depth] AS size) AS s,
         generate_series(0, minutes - 1, size) AS n, LATERAL (SELECT starts + n * interval '1 min' AS part) AS p,
         LATERAL (SELECT part + size * interval '1 min' - interval '1 us' AS ends) AS e
    WHERE NOT is_whole AND depth <= 3),
  periods AS MATERIALIZED (
    SELECT minutes, starts, date_trunc($2, starts AT TIME ZONE $1) AS period FROM blocks WHERE is_whole),
  ranges (first_id, next_id, since, until) AS MATERIALIZED (
    SELECT next_id, 'ffffffff-ffff-ffff-ffff-ffffffffffff'::uuid, $3, $4 FROM sales_cursor
    UNION ALL
    SELECT first_id_at('epoch'), next_id, since, until
    FROM sales_cursor, (VALUES ($3, least($4, $5::timestamptz)), (greatest($5, $6::timestamptz), $4)) AS e (since, until)
    WHERE since < until),
  parts AS (
    SELECT period, t.*, '' AS why FROM periods p, LATERAL (
      SELECT user_id, sgc, operation, subclass, purpose, sales, units FROM sales_totals
      WHERE minutes = p.minutes AND starts = p.starts OFFSET 0) AS t
    UNION ALL
    SELECT date_trunc($2, at AT TIME ZONE $1), user_id, sgc, operation, subclass, purpose, 1, units, '' FROM ranges, LATERAL (
      SELECT * FROM booked_sales WHERE NOT is_misdated AND at >= since AND at < until
        AND id >= greatest(first_id, first_id_at(since - $7::interval)) AND id < least(next_id, first_id_at(until + $7))
      UNION ALL
      SELECT * FROM booked_sales WHERE is_misdated AND at >= since AND at < until AND id >= first_id AND id < next_id
      OFFSET 0) AS s
    UNION ALL
    SELECT date_trunc($2, counts_at AT TIME ZONE $1), user_id, sgc, operation, subclass, purpose, sales, units, why
    FROM deductions WHERE counts_at >= $3 AND counts_at < $4 AND why IN ('void', 'repeat')),
  sellers AS (SELECT id, name FROM users))";

// It has no use for $5 to $7.
constexpr const char* kImportedParts = R"(
  WITH
  sellers AS (SELECT min(id) AS id, source AS name, $5::timestamptz, $6::timestamptz, $7::interval FROM ledger_imports GROUP BY source),
  parts AS (
    SELECT period, s.id AS user_id, sgc, operation, subclass, purpose, sales, units, '' AS why
    FROM (SELECT date_trunc($2::text, at AT TIME ZONE $1::text) AS period, import, sgc, operation, subclass, purpose,
                 count(*) AS sales, sum(units) AS units
          FROM imported_tokens WHERE at >= $3::timestamptz AND at < $4::timestamptz AND minute > 0 GROUP BY 1, 2, 3, 4, 5, 6) AS t
    JOIN ledger_imports i ON i.id = import JOIN sellers s ON s.name = i.source))";

constexpr const char* kSums = R"(
  -- Two calls make a control token, and the subclasses from 11 on share one name.
  sums AS (
    SELECT period, CASE WHEN $10 THEN user_id END AS user_id, CASE WHEN $11 THEN nullif(sgc, -1) END AS sgc,
           CASE WHEN $13 THEN purpose END AS purpose,
           CASE WHEN operation = 'issueSetControlToken' THEN 'issueMseToken' ELSE operation END AS operation,
           CASE WHEN subclass > 11 THEN 11 ELSE subclass END AS subclass, why, sum(sales) AS sales, sum(units) AS units
    FROM parts
    WHERE ($8::text IS NULL OR user_id = (SELECT id FROM sellers WHERE name = $8))
      AND ($9::integer[] IS NULL OR sgc = ANY ($9)) AND ($14::text IS NULL OR purpose = $14)
    GROUP BY 1, 2, 3, 4, 5, 6, 7),
  figures AS (
    SELECT period, user_id, sgc, purpose, operation, subclass,
           sum(sales * (why = '')::integer) AS sales, sum(units * (why = '')::integer) AS units,
           sum(sales * (why = 'void')::integer) AS voids, sum(units * (why = 'void')::integer) AS voided,
           sum(sales * (why = 'repeat')::integer) AS repeats, sum(units * (why = 'repeat')::integer) AS repeated,
           bool_or(why <> '') AS has_deductions
    FROM sums GROUP BY purpose, operation, subclass, GROUPING SETS ((period, user_id, sgc), ()))
  SELECT to_char(period, CASE $2 WHEN 'day' THEN 'YYYY-MM-DD' ELSE 'YYYY-MM' END) AS period, u.name, sgc, purpose, operation,
         nullif(subclass, -1) AS subclass, sales, amount_of(operation, subclass, units) AS amount,
         -- In one column, since each costs memory in every row.
         CASE WHEN has_deductions THEN format('%s %s %s %s %s', voids, amount_of(operation, subclass, voided), repeats,
             amount_of(operation, subclass, repeated), amount_of(operation, subclass, units - voided - repeated)) END AS deductions
  FROM figures t LEFT JOIN sellers u ON u.id = user_id
  ORDER BY t.period NULLS FIRST, u.name COLLATE "C", sgc, array_position('{sale}', purpose), purpose, operation, t.subclass
  LIMIT $12)";

constexpr auto kCalls =
    std::to_array<std::string_view>({"issueCreditToken", "issueMseToken", "issueSetControlToken",
                                     "issueKeyChangeTokens", "issueDitkChangeTokens", "issueMeterTestToken"});

/// The static name that equals the text, or an empty one.
std::string_view one_of(std::span<const std::string_view> names, const std::string& text) {
  const auto found = std::ranges::find(names, text);
  return found == names.end() ? "" : *found;
}

SalesTotal read_figures(const Row& row) {
  SalesTotal total = read_sales_total(row);
  if (!row.has("deductions")) return total;
  const std::string text = row.text("deductions");
  const std::vector<std::string_view> parts = base::split(text, ' ');
  const auto count = [&](std::size_t at) { return base::parse_number<std::int64_t>(parts.at(at)).value(); };
  total.taken_off = std::make_shared<Deductions>(Deductions{
      count(0), std::string(parts.at(1)), count(2), std::string(parts.at(3)), std::string(parts.at(4))});
  return total;
}

}  // namespace

Deductions SalesTotal::deductions() const {
  if (taken_off) return *taken_off;
  const std::string zero =
      amount.empty() ? "" : "0." + std::string(amount.size() - amount.find('.') - 1, '0');
  return {.voided = zero, .repeated = zero, .net = amount};
}

SalesTotal read_sales_total(const Row& row) {
  return {row.text("period"),
          row.optional_text("name"),
          row.optional_number("sgc"),
          one_of(kCalls, row.text("operation")),
          row.optional_number("subclass"),
          row.number("sales"),
          row.text("amount"),
          one_of(kPurposes, row.text("purpose"))};
}

base::Task<std::vector<std::string>> SalesStore::time_zones() {
  // PostgreSQL reads the four that are left out as abbreviations, and so without their summer time.
  const Rows zones = co_await database_.query(R"(
    SELECT name FROM pg_timezone_names
    WHERE name NOT IN ('CET', 'EET', 'MET', 'WET') AND name !~ '^(posix|right|localtime|Factory)')");
  co_return zones.map([](const Row& row) { return row.text("name"); });
}

base::Task<std::chrono::local_days> SalesStore::today(const std::string& zone) {
  const Rows found =
      co_await database_.query("SELECT (now() AT TIME ZONE $1::text)::date - date 'epoch' AS day", zone);
  co_return std::chrono::local_days(std::chrono::days(found.first().number("day")));
}

base::Task<base::UtcSecond> SalesStore::moment_of(std::chrono::local_seconds time, const std::string& zone) {
  // Of a time that the clocks show twice, PostgreSQL gives the second.
  const Rows found = co_await database_.query(R"(
    SELECT extract(epoch FROM min(moment))::bigint AS moment
    FROM (SELECT to_timestamp($1::bigint) AT TIME ZONE 'UTC' AS shown) AS s,
         unnest('{0,30 min,1 hour,2 hours}'::interval[]) AS back,
         LATERAL (SELECT (shown AT TIME ZONE $2::text) - back AS moment) AS m
    WHERE back = '0' OR moment AT TIME ZONE $2 = shown)",
                                              time.time_since_epoch().count(), zone);
  co_return base::UtcSecond(std::chrono::seconds(found.first().number("moment")));
}

base::Task<std::vector<SalesTotal>> SalesStore::totals(const SalesQuery& query) {
  static const std::string kOfLedger = fmt::format("{},{}", kLedgerParts, kSums);
  static const std::string kOfImports = fmt::format("{},{}", kImportedParts, kSums);
  const char* sql = (query.is_of_imports ? kOfImports : kOfLedger).c_str();
  const std::string_view period = query.is_monthly ? "month" : "day";
  const base::UtcSecond first_quarter = std::chrono::ceil<Quarter>(query.from);
  const base::UtcSecond last_quarter = std::chrono::floor<Quarter>(query.until);
  const Parameter supply_groups =
      query.supply_groups.empty() ? std::nullopt : to_parameter(query.supply_groups);
  const Rows totals = co_await database_.query(
      sql, query.time_zone, period, query.from, query.until, first_quarter, last_quarter,
      Deadlines::kSearchSlack, query.user, supply_groups, query.splits_users, query.splits_supply_groups,
      query.limit, query.splits_purposes, query.purpose);
  co_return totals.map(read_figures);
}

base::Task<bool> SalesStore::has_lost_sales(base::UtcSecond moment) {
  const base::UtcSecond from = std::chrono::floor<Quarter>(moment);
  const base::UtcSecond until = from + Quarter(1);
  const Rows lost = co_await database_.query(R"(
    WITH counted AS NOT MATERIALIZED (
      SELECT * FROM counted_sales WHERE at >= $1 AND at < $2 AND id < (SELECT next_id FROM sales_cursor))
    SELECT WHERE (SELECT sum(sales) FROM sales_totals WHERE minutes = 15 AND starts = $1)
               > (SELECT count(*) FROM counted WHERE is_misdated)
                 + (SELECT count(*) FROM counted
                    WHERE NOT is_misdated AND id >= first_id_at($1 - $3::interval) AND id < first_id_at($2 + $3)))",
                                             from, until, Deadlines::kSearchSlack);
  co_return !lost.empty();
}

}  // namespace db
