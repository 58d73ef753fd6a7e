#include "db/ledger/sales.h"

#include "db/ledger/deadlines.h"

namespace db {
namespace {

// It is one statement, so that it sees the cursor, the totals and the ledger at one moment.
//
// `blocks` splits each day of UTC until every part lies within one of the report's periods. `ranges` is what
// no block covers: the sales beyond the cursor, and those in a part of a quarter at either end.
constexpr const char* kSalesTotals = R"(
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
    SELECT period, t.* FROM periods p, LATERAL (
      SELECT user_id, sgc, operation, subclass, sales, units FROM sales_totals
      WHERE minutes = p.minutes AND starts = p.starts OFFSET 0) AS t
    UNION ALL
    SELECT date_trunc($2, at AT TIME ZONE $1), user_id, sgc, operation, subclass, 1, units FROM ranges, LATERAL (
      SELECT * FROM counted_sales WHERE NOT is_misdated AND at >= since AND at < until
        AND id >= greatest(first_id, first_id_at(since - $7::interval)) AND id < least(next_id, first_id_at(until + $7))
      UNION ALL
      SELECT * FROM counted_sales WHERE is_misdated AND at >= since AND at < until AND id >= first_id AND id < next_id
      OFFSET 0) AS s),
  -- Two calls make a control token, and the subclasses from 11 on share one name.
  sums AS (
    SELECT period, CASE WHEN $10 THEN user_id END AS user_id, CASE WHEN $11 THEN nullif(sgc, -1) END AS sgc,
           CASE WHEN operation = 'issueSetControlToken' THEN 'issueMseToken' ELSE operation END AS operation,
           least(subclass, 11) AS subclass, sum(sales) AS sales, sum(units) AS units
    FROM parts
    WHERE ($8::text IS NULL OR user_id = (SELECT id FROM users WHERE name = $8))
      AND ($9::integer[] IS NULL OR sgc = ANY ($9))
    GROUP BY 1, 2, 3, 4, 5)
  SELECT to_char(period, CASE $2 WHEN 'day' THEN 'YYYY-MM-DD' ELSE 'YYYY-MM' END) AS period, u.name, sgc, operation,
         nullif(subclass, -1) AS subclass, sales,
         CASE WHEN operation = 'issueCreditToken' THEN units * CASE WHEN subclass < 4 THEN 0.1 ELSE 0.00001 END
         END AS amount
  FROM (SELECT * FROM sums
        UNION ALL
        SELECT NULL, NULL, NULL, operation, subclass, sum(sales), sum(units) FROM sums GROUP BY 4, 5) AS t
  LEFT JOIN users u ON u.id = user_id
  ORDER BY t.period NULLS FIRST, u.name COLLATE "C", sgc, operation, t.subclass LIMIT $12)";

SalesTotal read_sales_total(const Row& row) {
  return {row.text("period"),    row.optional_text("name"),       row.optional_number("sgc"),
          row.text("operation"), row.optional_number("subclass"), row.number("sales"),
          row.text("amount")};
}

}  // namespace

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
  const std::string_view period = query.is_monthly ? "month" : "day";
  const base::UtcSecond first_quarter = std::chrono::ceil<Quarter>(query.from);
  const base::UtcSecond last_quarter = std::chrono::floor<Quarter>(query.until);
  const Parameter supply_groups =
      query.supply_groups.empty() ? std::nullopt : to_parameter(query.supply_groups);
  const Rows totals =
      co_await database_.query(kSalesTotals, query.time_zone, period, query.from, query.until, first_quarter,
                               last_quarter, Deadlines::kSearchSlack, query.user, supply_groups,
                               query.splits_users, query.splits_supply_groups, query.limit);
  co_return totals.map(read_sales_total);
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
