#include "db/ledger.h"

namespace db {
namespace {

LedgerEntry read_entry(const Row& row) {
  LedgerEntry entry{row.text("id"),         row.time("at"),   row.text("user_name"),
                    row.text("message_id"), row.text("call"), row.text("arguments")};
  if (row.has("pan")) entry.meter = sts::MeterPan::from_number(row.number("pan"));
  entry.ending = read_ending(row);
  return entry;
}

}  // namespace

base::Task<std::vector<LedgerEntry>> Ledger::search(const LedgerQuery& query) {
  std::optional<std::int64_t> pan;
  if (query.meter) pan = query.meter->number();
  // Planned anew for its values, so the terms that are not given fall away. An id bears the node's time and
  // `at` the database's: the range of ids is the wider by as much as the two may differ.
  const Rows entries = co_await database_.query(
      R"(SELECT ledger.* FROM (
           SELECT id FROM requests
           WHERE ($1::bigint IS NULL OR pan = $1)
             AND ($2::text IS NULL OR (message_key(message_id) = message_key($2) AND message_id = $2))
             AND ($3::text IS NULL OR user_id = (SELECT id FROM users WHERE name = $3))
             AND ($4::timestamptz IS NULL OR (at >= $4 AND id >= first_id_at($4 - interval '1 minute')))
             AND ($5::timestamptz IS NULL OR (at < $5 AND id < first_id_at($5 + interval '1 minute')))
             AND ($6::uuid IS NULL OR id < $6)
           ORDER BY id DESC LIMIT $7) AS page
         JOIN ledger USING (id) ORDER BY id DESC)",
      pan, query.message_id, query.user, query.from, query.until, query.before_id, query.limit);
  co_return entries.map(read_entry);
}

base::Task<std::vector<HourlyTotal>> Ledger::totals(int hours) {
  const Rows totals = co_await database_.query(R"(
    SELECT hour, module, sum(issued) AS issued, sum(charged) AS charged, sum(refused) AS refused
    FROM (SELECT * FROM hourly_totals
          UNION ALL
          SELECT recent.* FROM sweep, totals_between(next_id, first_id_at(now() + interval '1 day')) AS recent) AS t
    WHERE hour > now() - make_interval(hours => $1)
    GROUP BY 1, 2 ORDER BY 1, 2)",
                                               hours);
  co_return totals.map([](const Row& row) {
    return HourlyTotal{row.time("hour"), row.text("module"), row.number("issued"), row.number("charged"),
                       row.number("refused")};
  });
}

base::Task<std::vector<sts::MeterPan>> Ledger::forget_tids(const std::string& pattern) {
  const Rows meters = co_await database_.query(R"(
    WITH forgotten AS (DELETE FROM used_tids WHERE lpad(pan::text, 18, '0') LIKE translate($1, '*?', '%_')
                       RETURNING pan)
    SELECT DISTINCT pan FROM forgotten ORDER BY pan)",
                                               pattern);
  co_return meters.map([](const Row& row) { return sts::MeterPan::from_number(row.number("pan")); });
}

}  // namespace db
