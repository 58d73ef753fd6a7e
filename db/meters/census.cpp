#include "db/meters/census.h"

#include "db/meters/key_history.h"

namespace db {
namespace {

constexpr int kRequestsPerNoting = 10'000;

ListedMeter read_listed(const Row& row) {
  ListedMeter listed{read_record(row), row.flag("is_pending"), row.optional_number("calls").value_or(0)};
  if (row.has("bought_at")) listed.bought_at = row.time("bought_at");
  return listed;
}

}  // namespace

base::Task<bool> MeterCensus::step() {
  const bool is_filling = co_await fill_key_history(for_jobs_);
  const Rows noted =
      co_await for_jobs_.query("CALL note_meters_seen(NULL, false, $1, NULL)", kRequestsPerNoting);
  co_return is_filling || noted.first().has("stop_id");
}

base::Task<> MeterCensus::catch_up() {
  for (std::optional<std::string> from;;) {
    const Rows noted =
        co_await database_.query("CALL note_meters_seen($1, true, $2, NULL)", from, kRequestsPerNoting);
    from = noted.first().optional_text("stop_id");
    if (!from) co_return;
  }
}

base::Task<std::vector<ListedMeter>> MeterCensus::search(const MeterFilter& filter,
                                                         std::optional<sts::MeterPan> after, int limit) {
  const std::int64_t last_pan = after ? after->number() : -1;
  // Planned anew for its values, so the terms that are not given fall away.
  const Rows rows = co_await database_.query(
      R"(WITH page AS (
           (SELECT * FROM meters m
            WHERE pan > $1 AND ($3::integer[] = '{}' OR sgc = ANY ($3))
              AND ($4::integer IS NULL OR krn = $4) AND ($5::integer IS NULL OR krn <> $5)
              AND ($6 = '' OR pan BETWEEN rpad('600727' || $6, 18, '0')::bigint AND rpad('600727' || $6, 18, '9')::bigint
                              AND length($6) <= 11
                           OR pan BETWEEN rpad($6, 14, '0')::bigint AND rpad($6, 14, '9')::bigint)
              AND (NOT $7 OR EXISTS (SELECT FROM pending_changes($12) WHERE pan = m.pan AND to_key = key_of(m)))
              AND (NOT $14 OR EXISTS (SELECT FROM key_changes c
                                      WHERE pan = m.pan AND was_set_aside AND NOT leads_to(c, key_of(m))))
              AND ($8::boolean IS NULL OR (block_reason IS NOT NULL) = $8)
              AND (NOT $9 OR EXISTS (SELECT FROM meter_disagreements WHERE pan = m.pan))
              AND ($10::timestamptz IS NULL
                   OR NOT EXISTS (SELECT FROM meters_seen WHERE pan = m.pan AND bought_at >= $10 OFFSET 0))
            ORDER BY pan LIMIT $2)
           UNION ALL
           (SELECT pan, at, 0, sgc, krn, ti, ea, tct, ken, doe, true, true, allow_3kct, NULL FROM meters_seen s
            WHERE $11 AND NOT ($7 OR $8 IS TRUE OR $9 OR $14) AND $6 = '' AND pan > $1 AND ($3 = '{}' OR sgc = ANY ($3))
              AND ($4 IS NULL OR krn = $4) AND ($5 IS NULL OR krn <> $5)
              AND ($10 IS NULL OR (bought_at >= $10) IS NOT TRUE)
              AND NOT EXISTS (SELECT FROM meters WHERE pan = s.pan AND pan > $1)
            ORDER BY pan LIMIT $2)
           ORDER BY pan LIMIT $2)
         SELECT *, greatest((SELECT bought_at FROM meters_seen WHERE pan = page.pan),
                            (SELECT max(at) FROM (SELECT id, at FROM requests
                                                  WHERE $13 AND pan = page.pan AND operation = 'issueCreditToken' OFFSET 0) AS q
                             WHERE id >= (SELECT next_id FROM meters_seen_until)
                               AND (SELECT outcome FROM results WHERE request = q.id) = 'issued')) AS bought_at,
                (SELECT calls FROM meter_disagreements WHERE pan = page.pan),
                revision > 0 AND EXISTS (SELECT FROM pending_changes($12) WHERE pan = page.pan
                                         AND to_key = key_of(ea, sgc, ti, krn) OFFSET 0) AS is_pending
         FROM page ORDER BY pan)",
      last_pan, limit, filter.supply_groups, filter.krn, filter.other_krn_than, filter.number,
      filter.only_pending, filter.is_blocked, filter.only_disagreeing, filter.not_seen_since,
      filter.adds_unrecorded, pending_, filter.reads_latest_sales, filter.only_set_aside);
  co_return rows.map(read_listed);
}

base::Task<std::vector<RevisionCount>> MeterCensus::count(sts::Sgc sgc, base::UtcSecond not_seen_since) {
  const Rows rows = co_await database_.query(R"(
    SELECT coalesce(m.krn, s.krn) AS krn, count(*) AS meters, count(*) - count(m.pan) AS unrecorded,
           count(pending.pan) AS pending, count(*) FILTER (WHERE (bought_at >= $2) IS NOT TRUE) AS not_seen
    FROM meters m FULL JOIN meters_seen s USING (pan)
    LEFT JOIN (SELECT DISTINCT * FROM pending_changes($3)) AS pending ON pending.pan = m.pan AND to_key = key_of(m)
    WHERE coalesce(m.sgc, s.sgc) = $1
    GROUP BY 1 ORDER BY 1)",
                                             sgc.value(), not_seen_since, pending_);
  co_return rows.map([](const Row& row) {
    return RevisionCount{row.integer("krn"), row.number("meters"), row.number("unrecorded"),
                         row.number("pending"), row.number("not_seen")};
  });
}

}  // namespace db
