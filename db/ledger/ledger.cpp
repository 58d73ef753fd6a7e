#include "db/ledger/ledger.h"

#include "db/ledger/deadlines.h"

namespace db {

base::Task<std::vector<LedgerEntry>> Ledger::search(const LedgerQuery& query) {
  std::optional<int> sgc;
  if (query.sgc) sgc = query.sgc->value();
  std::optional<std::string_view> outcome;
  if (query.outcome) outcome = to_string(*query.outcome);
  std::optional<int> final_sgc;
  if (query.final_sgc) final_sgc = query.final_sgc->value();
  const std::optional<base::UtcSecond> from = query.deduction ? std::nullopt : query.from;
  const std::optional<base::UtcSecond> until = query.deduction ? std::nullopt : query.until;
  // Planned anew for its values, so the terms that are not given fall away. A period is found by its ids,
  // and by `at` for the rows whose id is misdated. db/indexes.cpp has the indexes of both long expressions.
  // A bound on the id does not pass through the join, so `walked` is the id in the table that is best walked.
  const Rows entries = co_await database_.query(
      R"(WITH matching AS NOT MATERIALIZED (
           SELECT id, at, call, substring(uuid_send(id) FOR 4) AS span,
                  CASE WHEN $10::outcome IS NULL THEN id ELSE r.request END AS walked
           FROM requests LEFT JOIN (SELECT request, outcome FROM results) AS r ON r.request = id
           WHERE ($1::bigint IS NULL OR pan = $1)
             AND ($2::text IS NULL OR (message_key(message_id) = message_key($2) AND message_id = $2))
             AND ($3::text IS NULL OR user_id = (SELECT id FROM users WHERE name = $3))
             AND ($4::timestamptz IS NULL OR at >= $4) AND ($5::timestamptz IS NULL OR at < $5)
             AND ($6::uuid IS NULL OR id < $6)
             AND ($9::integer IS NULL OR sgc = $9 OR (sgc IS NULL AND arguments LIKE '% sgc=' || $9 || ' %')
                  OR arguments LIKE '% toSgc=' || $9 || ' %')
             AND ($10 IS NULL OR r.outcome = $10)
             AND ($12::integer[] = '{}' OR EXISTS (SELECT FROM entry_in_scope(requests, $12)))
             AND ($13::text IS NULL OR coalesce(purpose, 'sale') = $13)
             AND ($14::text IS NULL OR reference = $14 AND ($1 IS NOT NULL OR id = ANY (ARRAY(
                    SELECT request FROM meter_references WHERE reference = $14))))
             AND ($15::integer IS NULL AND $16::operation IS NULL OR EXISTS (
                    SELECT FROM booked_sales s
                    WHERE s.id = requests.id AND (s.sgc = $15) IS NOT FALSE AND (least(s.subclass, 11) = $17) IS NOT FALSE
                      AND ($16 IN (s.operation, CASE s.operation WHEN 'issueSetControlToken' THEN 'issueMseToken' ELSE s.operation END)) IS NOT FALSE
                    OFFSET 0))
             AND ($18::text IS NULL OR id = ANY (ARRAY(
                    SELECT request FROM deductions
                    WHERE why = $18 AND counts_at >= coalesce($19::timestamptz, '-infinity')
                      AND counts_at < coalesce($20::timestamptz, 'infinity')
                    GROUP BY request HAVING sum(sales) <> 0)))
             AND (NOT $11 OR (id >= (SELECT next_id FROM sweep)
                              AND NOT EXISTS (SELECT FROM results WHERE request = id OFFSET 0)))),
         page AS (
           (SELECT id FROM matching
            WHERE ($4 IS NULL OR id >= first_id_at($4 - $8::interval)) AND ($5 IS NULL OR id < first_id_at($5 + $8))
              AND ($10 IS NULL OR (walked >= first_id_at(coalesce($4 - $8, 'epoch'))
                                   AND walked < least($6, first_id_at(coalesce($5 + $8, '9999-12-31')))))
              AND ($3 IS NULL OR span BETWEEN substring(uuid_send(first_id_at(coalesce($4 - $8, 'epoch'))) FOR 4)
                   AND substring(uuid_send(least($6, first_id_at(coalesce($5 + $8, '9999-12-31')))) FOR 4))
            ORDER BY CASE WHEN $3 IS NOT NULL THEN span END DESC, id DESC LIMIT $7)
           UNION
           (SELECT id FROM (
              SELECT id FROM matching
              WHERE ($4 IS NOT NULL OR $5 IS NOT NULL) AND call IS NOT NULL
                AND abs(('x' || left(replace(id::text, '-', ''), 12))::bit(48)::bigint
                        - 1000 * date_part('epoch', at AT TIME ZONE 'UTC')) > 59000
              OFFSET 0) AS misdated
            ORDER BY id DESC LIMIT $7)
           ORDER BY id DESC LIMIT $7)
         SELECT entry.* FROM page, LATERAL (SELECT * FROM entries WHERE id = page.id OFFSET 0) AS entry
         ORDER BY page.id DESC)",
      query.meter, query.message_id, query.user, from, until, query.before_id, query.limit,
      Deadlines::kSearchSlack, sgc, outcome, query.is_pending, query.scope, query.purpose, query.reference,
      final_sgc, query.call, query.subclass, query.deduction, query.from, query.until);
  co_return entries.map(read_entry);
}

base::Task<bool> Ledger::add_void(const std::string& id, const Void& voided, const std::string& detail) {
  const Rows added = co_await database_.query("CALL void_sale($1, $2, $3, $4, $5, NULL)", id, voided.user,
                                              voided.reason, voided.replacement, detail);
  co_return added.first().flag("is_done");
}

base::Task<std::vector<HourlyTotal>> Ledger::totals(int hours, const std::set<int>& scope) {
  const Rows totals = co_await database_.query(R"(
    SELECT hour, module, sum(issued) AS issued, sum(charged) AS charged, sum(refused) AS refused
    FROM (SELECT * FROM hourly_totals WHERE $2::integer[] = '{}'
          UNION ALL
          SELECT hour, '', 0, 0, refused FROM refusal_counts
          WHERE $2 = '{}' OR user_id IN (SELECT id FROM users_in_scope($2))
          UNION ALL
          SELECT recent.*
          FROM sweep, totals_in_scope(CASE WHEN $2 = '{}' THEN next_id ELSE first_id_at(now() - make_interval(hours => $1)) END,
                                      'ffffffff-ffff-ffff-ffff-ffffffffffff', $2) AS recent) AS t
    WHERE hour > now() - make_interval(hours => $1)
    GROUP BY 1, 2 ORDER BY 1, 2)",
                                               hours, scope);
  co_return totals.map([](const Row& row) {
    return HourlyTotal{row.time("hour"), row.text("module"), row.number("issued"), row.number("charged"),
                       row.number("refused")};
  });
}

base::Task<std::vector<sts::MeterPan>> Ledger::forget_tids(const std::string& pattern,
                                                           const std::set<int>& scope) {
  const Rows meters = co_await database_.query(R"(
    WITH forgotten AS (DELETE FROM used_tids WHERE lpad(pan::text, 18, '0') LIKE translate($1, '*?', '%_')
                         AND ($2::integer[] = '{}' OR groups_of_meter(pan) <@ $2)
                       RETURNING pan)
    SELECT DISTINCT pan FROM forgotten ORDER BY pan)",
                                               pattern, scope);
  co_return meters.map([](const Row& row) { return row.pan(); });
}

}  // namespace db
