#include "db/ledger/counters.h"

namespace db {

base::Task<std::string> CounterStore::now() {
  const Rows time = co_await database_.query("SELECT clock_timestamp() AS now");
  co_return time.first().text("now");
}

base::Task<bool> CounterStore::add(const std::string& module, const std::string& asked_at,
                                   std::int64_t transactions_left, bool after_licence) {
  // The order of readings must be the order in time. One that is far in the future even by the pruning clock
  // was misdated. Otherwise the clock has been set back, and this one waits until it has caught up.
  const Rows added = co_await database_.query(
      R"(WITH moment AS (SELECT at FROM clock_timestamp() AS at
                         WHERE at BETWEEN $2 AND $2::timestamptz + $5::interval
                           AND at BETWEEN $6::timestamptz - $7::interval AND $6::timestamptz + $7::interval),
              misdated AS (UPDATE counter_readings SET is_misdated = true
                           WHERE module = $1 AND NOT is_misdated
                             AND at > (SELECT greatest(at, time) + 2 * $7 FROM moment, pruning_clock)
                           RETURNING at)
         INSERT INTO counter_readings (module, asked_at, at, transactions_left, after_licence)
         SELECT $1, $2, at, $3, $4 FROM moment
         WHERE NOT EXISTS (SELECT FROM counter_readings
                           WHERE module = $1 AND at > moment.at + interval '1 second' AND NOT is_misdated
                             AND at NOT IN (SELECT at FROM misdated))
         ON CONFLICT DO NOTHING RETURNING 1)",
      module, asked_at, transactions_left, after_licence, Deadlines::kLongestReading, clock_.wall(),
      deadlines_.most_skew);
  co_return !added.empty();
}

base::Task<std::vector<CounterPeriod>> CounterStore::reconcile() {
  co_await database_.query(
      "CALL settle(first_untallied_id(), 'ffffffff-ffff-ffff-ffff-ffffffffffff', agreed_time($1, $2), NULL)",
      clock_.wall(), deadlines_.most_skew);
  // A period ends where a licence was loaded: by us, or by another host if the counter rose between two
  // readings that did not overlap. A row comes for each period, and one more for each of its unknowns.
  const Rows found = co_await database_.query(R"(
    WITH marked AS (
      SELECT *, after_licence OR (transactions_left > lag(transactions_left) OVER w AND asked_at > lag(at) OVER w)
                AS is_first
      FROM counter_readings WHERE NOT is_misdated WINDOW w AS (PARTITION BY module ORDER BY at)),
    numbered AS (
      SELECT *, count(*) FILTER (WHERE is_first) OVER (PARTITION BY module ORDER BY at) AS period FROM marked),
    periods AS (
      SELECT module, period, min(at) AS first_at, max(at) AS last_at,
             (array_agg(asked_at ORDER BY at))[1] AS first_asked, (array_agg(asked_at ORDER BY at DESC))[1] AS last_asked,
             (array_agg(transactions_left ORDER BY at))[1] AS first_reading,
             (array_agg(transactions_left ORDER BY at DESC))[1] AS last_reading,
             sum(charged_after) - (array_agg(charged_after ORDER BY at DESC))[1] AS tallied
      FROM numbered GROUP BY module, period),
    placed AS (
      SELECT p.module, p.period, c.id, c.message_id, c.outcome,
             CASE WHEN c.outcome IN ('unknown', 'abandoned') THEN 'unknown'
                  WHEN c.began_at > p.first_at AND c.ended_at < p.last_asked THEN 'charged'
                  ELSE 'in_flight' END AS kind
      FROM (SELECT * FROM doubtful_charges UNION ALL
            SELECT * FROM charges_between(first_untallied_id(), 'ffffffff-ffff-ffff-ffff-ffffffffffff')) AS c
      JOIN periods p ON c.module = p.module AND c.began_at <= p.last_at AND c.ended_at >= p.first_asked),
    counts AS (
      SELECT module, period, count(*) FILTER (WHERE kind = 'charged') AS charged,
             count(*) FILTER (WHERE kind = 'unknown') AS unknown,
             count(*) FILTER (WHERE kind = 'in_flight') AS in_flight,
             array_agg(ARRAY[id::text, message_id, outcome::text]) FILTER (WHERE kind = 'unknown') AS unknowns
      FROM placed GROUP BY module, period)
    SELECT periods.*, charged, unknown, in_flight, imported, doubt.*,
           row_number() OVER (PARTITION BY module, period ORDER BY id DESC) = 1 AS begins_period
    FROM periods LEFT JOIN counts USING (module, period)
    CROSS JOIN LATERAL (SELECT count(*) AS imported FROM imported_sales
                        WHERE at BETWEEN date_trunc('minute', first_at) AND last_at AND minute > 0
                          AND coalesce(operation = 'issueCreditToken', true)) AS apart
    LEFT JOIN LATERAL (SELECT unknowns[i][1] AS id, unknowns[i][2] AS message_id, unknowns[i][3] AS outcome
                       FROM generate_subscripts(unknowns, 1) AS i ORDER BY 1 DESC LIMIT 1000) AS doubt ON true
    ORDER BY module, period, id DESC)");
  std::vector<CounterPeriod> periods;
  for (const Row& row : found.all()) {
    const auto count = [&](const char* kind) { return row.optional_number(kind).value_or(0); };
    if (row.flag("begins_period")) {
      periods.push_back({row.text("module"),
                         row.time("first_at"),
                         row.time("last_at"),
                         row.number("first_reading"),
                         row.number("last_reading"),
                         count("tallied") + count("charged"),
                         count("unknown"),
                         count("in_flight"),
                         {},
                         count("imported")});
    }
    if (row.has("id"))
      periods.back().unknowns.push_back({row.text("id"), row.text("message_id"), row.text("outcome")});
  }
  co_return periods;
}

}  // namespace db
