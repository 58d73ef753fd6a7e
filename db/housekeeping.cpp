#include "db/housekeeping.h"

#include <algorithm>

#include "base/log.h"

namespace db {
namespace {

constexpr int kRowsPerStep = 10'000;
constexpr int kPagesPerStep = 500;

}  // namespace

base::Task<bool> Housekeeping::step() {
  co_await settle_if_a_node_left();
  const Rows swept = co_await database_.query("SELECT advance_sweep($1) AS more", kRowsPerStep);
  bool more = swept.first().flag("more");
  more |= co_await prune_sign_ins();
  if (ledger_days_) more |= co_await prune_ledger(*ledger_days_);
  if (tid_days_) more |= co_await prune_tids(*tid_days_);
  co_return more;
}

base::Task<> Housekeeping::settle_if_a_node_left() {
  const Rows present = co_await database_.query(R"(
    SELECT DISTINCT application_name FROM pg_stat_activity
    WHERE datname = current_database() AND application_name LIKE 'stsvend %')");
  std::set<std::string> nodes;
  for (const Row& row : present.all()) nodes.insert(row.text("application_name"));
  if (!std::ranges::includes(nodes, nodes_)) settles_due_ = 2;
  nodes_ = nodes;
  if (settles_due_ == 0) co_return;
  const Rows settled = co_await database_.query(R"(
    SELECT settle(greatest(next_id, first_id_at(now() - interval '4 minutes')),
                  first_id_at(now() + interval '1 day')) AS count
    FROM sweep)");
  --settles_due_;
  if (settled.first().number("count") > 0) {
    base::log(base::LogLevel::kWarning, "settled the requests of a node that stopped",
              {{"count", settled.first().text("count")}});
  }
}

base::Task<bool> Housekeeping::prune_sign_ins() {
  const Rows pruned = co_await database_.query(R"(
    WITH old_misses AS (DELETE FROM misses WHERE at < now() - interval '5 minutes'),
         old_spending AS (DELETE FROM spending WHERE day < current_date - 1),
         old_tokens AS (DELETE FROM access_tokens
                        WHERE ctid = ANY (ARRAY(SELECT ctid FROM access_tokens WHERE expires_at < now() LIMIT $1))
                        RETURNING 1)
    SELECT count(*) = $1 AS more FROM old_tokens)",
                                               kRowsPerStep);
  co_return pruned.first().flag("more");
}

base::Task<bool> Housekeeping::prune_ledger(int days) {
  // Readings go first, so that no period that is reconciled has lost its charges. Results go by range, since
  // one may have no request: it is written when nobody knows whether the first commit happened.
  const Rows pruned = co_await database_.query(R"(
    WITH old_readings AS (DELETE FROM counter_readings WHERE at < now() - make_interval(days => $1, mins => -5)),
         old AS (DELETE FROM requests WHERE id = ANY (ARRAY(
                   SELECT id FROM requests
                   WHERE id < least(first_id_at(now() - make_interval(days => $1)), (SELECT next_id FROM sweep))
                   ORDER BY id LIMIT $2))
                 RETURNING id),
         old_results AS (DELETE FROM results WHERE request <= (SELECT id FROM old ORDER BY id DESC LIMIT 1)),
         old_handovers AS (DELETE FROM handovers WHERE request = ANY (ARRAY(SELECT id FROM old)))
    SELECT count(*) = $2 AS more FROM old)",
                                               days, kRowsPerStep);
  co_return pruned.first().flag("more");
}

base::Task<bool> Housekeeping::prune_tids(int days) {
  if (!prune_before_minute_) {
    // Once a day one node moves the horizon, and deletes only what lay before the one of the day before.
    // So no claim that is under way can have been let through for a minute that is being deleted.
    const Rows moved = co_await database_.query(R"(
      UPDATE tid_horizon
      SET minute = greatest(minute, extract(epoch FROM now())::bigint / 60 - $1 * 1440), moved_at = now()
      WHERE moved_at < now() - interval '1 day'
      RETURNING (SELECT minute FROM tid_horizon) AS old_minute)",
                                                days);
    if (moved.empty()) co_return false;
    prune_before_minute_ = moved.first().number("old_minute");
    next_page_ = 0;
  }
  // By pages, since an index on the minute would cost every vend.
  const Rows pruned = co_await database_.query(R"(
    WITH old AS (DELETE FROM used_tids
                 WHERE ctid >= format('(%s,0)', $1::bigint)::tid AND ctid < format('(%s,0)', $2::bigint)::tid
                   AND minute < $3 AND keep IS NULL)
    SELECT pg_relation_size('used_tids') / current_setting('block_size')::bigint > $2 AS more)",
                                               next_page_, next_page_ + kPagesPerStep, *prune_before_minute_);
  next_page_ += kPagesPerStep;
  if (!pruned.first().flag("more")) prune_before_minute_.reset();
  co_return prune_before_minute_.has_value();
}

}  // namespace db
