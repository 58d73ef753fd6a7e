#include "db/ledger/excesses.h"

namespace db {

base::Task<> ExcessStore::save(const std::vector<RefusalCount>& counts) {
  const Array hours =
      Array::of(counts, [](const RefusalCount& each) { return each.hour.time_since_epoch().count(); });
  const Array users = Array::of(counts, &RefusalCount::user_id);
  const Array codes = Array::of(counts, &RefusalCount::code);
  const Array numbers = Array::of(counts, &RefusalCount::refused);
  co_await database_.query(R"(
    INSERT INTO refusal_counts AS saved
    SELECT to_timestamp(hour), user_id, code, $1, refused
    FROM unnest($2::bigint[], $3::integer[], $4::text[], $5::bigint[]) AS t (hour, user_id, code, refused)
    ON CONFLICT (hour, user_id, code, node) DO UPDATE SET refused = greatest(saved.refused, excluded.refused))",
                           database_.node(), hours, users, codes, numbers);
}

base::Task<> ExcessStore::note_meters(const std::set<std::int64_t>& pans, base::UtcMinute far,
                                      base::UtcSecond now) {
  co_await database_.query(R"(
    WITH old_claims AS (DELETE FROM paced_claims WHERE ctid = ANY (ARRAY(
                          SELECT ctid FROM paced_claims WHERE at < now() - interval '1 hour' FOR UPDATE SKIP LOCKED)))
    DELETE FROM meters_ahead WHERE noticed_at < now() - interval '7 days')");
  co_await database_.query(R"(
    INSERT INTO meters_ahead
    SELECT meter, minute FROM unnest($1::bigint[]) AS meter,
         LATERAL (SELECT greatest(
             (SELECT minute FROM used_tids WHERE pan = meter AND minute > $2 AND keep IS NULL
              ORDER BY minute DESC OFFSET most_far_tids() - 1 LIMIT 1),
             (SELECT max(minute) FROM used_tids
              WHERE pan = meter AND minute > end_of_next_year($3) AND keep IS NULL)) AS minute) AS ahead
    WHERE minute IS NOT NULL
    ON CONFLICT (pan) DO UPDATE SET minute = excluded.minute, noticed_at = now())",
                           Array::of(pans), far.time_since_epoch().count(), now);
}

base::Task<Excesses> ExcessStore::read(base::UtcMinute far) {
  const Rows rows = co_await database_.query(R"(
    SELECT *, last_group_of(pan) AS groups
    FROM (SELECT coalesce(sum(refused), 0) AS refused FROM refusal_counts
          WHERE hour BETWEEN now() - interval '2 hours' AND now() + interval '1 hour') AS refusals
    LEFT JOIN (SELECT pan, minute, count(*) OVER () AS meters FROM meters_ahead
               WHERE minute > $1 AND noticed_at > now() - interval '7 days'
               ORDER BY minute DESC LIMIT 100) AS ahead ON true)",
                                             far.time_since_epoch().count());
  Excesses excesses{.unkept_refusals = rows.first().number("refused")};
  if (!rows.first().has("pan")) co_return excesses;
  excesses.meters_ahead = rows.first().number("meters");
  excesses.furthest_meters = rows.map([](const Row& row) {
    return Excesses::Meter{row.pan(), row.minute("minute"), read_supply_groups(row, "groups")};
  });
  co_return excesses;
}

}  // namespace db
