#include "db/ledger/retention.h"

namespace db {
namespace {

constexpr int kRowsPerStep = 10'000;
/// The pruning clock moves by at most twice the time since the last step, so it can make up for a time when
/// no node ran, and at most this much.
constexpr Deadlines::Span kLongestStep{20'000};

}  // namespace

base::Task<bool> Retention::step() {
  const Instant now = co_await advance_pruning_clock();
  bool more = co_await prune_short_lived(now);
  if (days_.ledger) more |= co_await prune_ledger(now - std::chrono::days(*days_.ledger));
  if (days_.ledger && days_.references)
    more |= co_await prune_references(now - std::chrono::days(*days_.ledger + *days_.references));
  if (days_.tids) more |= co_await prune_tids(now, *days_.tids);
  co_return more;
}

base::Task<Instant> Retention::advance_pruning_clock() {
  const base::Deadline now = clock_.steady();
  const auto elapsed = std::chrono::ceil<Deadlines::Span>(now - std::exchange(stepped_at_, now));
  const Deadlines::Span step = std::min(2 * elapsed, kLongestStep);
  const Rows moved = co_await database_.query(R"(
    UPDATE pruning_clock SET time = greatest(time - $3::interval, least(agreed, time + $3))
    FROM agreed_time($1, $2) AS agreed
    RETURNING least(time, agreed) AS time)",
                                              clock_.wall(), deadlines_.most_skew, step);
  co_return moved.first().instant("time");
}

base::Task<bool> Retention::prune_short_lived(Instant now) {
  // No setting gives an access token more than a day, so one that has more was dated by a clock that had
  // jumped.
  const Rows pruned = co_await database_.query(
      R"(
    WITH agreed AS (SELECT agreed_time($1, $2) AS time),
         old_misses AS (DELETE FROM misses WHERE at < $4::timestamptz - $3::interval - $2),
         old_spending AS (DELETE FROM spending WHERE day < $4::timestamptz::date - 1),
         old_orphans AS (DELETE FROM unplaced WHERE is_orphan AND ids[1] < first_id_at($4::timestamptz - interval '1 day')),
         old_tokens AS (DELETE FROM access_tokens WHERE ctid = ANY (ARRAY(
                          SELECT ctid FROM access_tokens
                          WHERE expires_at < (SELECT time FROM agreed)
                             OR expires_at > (SELECT clock_timestamp() + interval '1 day' + $2 FROM agreed)
                          LIMIT $5))
                        RETURNING 1)
    SELECT count(*) = $5 AS more FROM old_tokens)",
      clock_.wall(), deadlines_.most_skew, Deadlines::kMissLife, now, kRowsPerStep);
  co_return pruned.first().flag("more");
}

base::Task<bool> Retention::prune_ledger(Instant before) {
  // Once there is a sealed log, it must first say that these rows may go.
  const Rows head =
      co_await database_.query("SELECT pruned_before - interval '1 minute' AS before FROM seal_head");
  if (head.empty() ? days_.is_sealed : !head.first().has("before")) co_return false;
  if (!head.empty()) before = std::min(before, head.first().instant("before"));

  // The feed lets go of an entry before the ledger does.
  const Rows forgotten =
      co_await database_.query("SELECT prune_positions($1, $2) AS more", before, kRowsPerStep);
  if (forgotten.first().flag("more")) co_return true;

  // Readings go first, so that no period that is reconciled has lost its charges. Results go by range, since
  // one may have no request: it is written when nobody knows whether the first commit happened.
  const Rows pruned = co_await database_.query(R"(
    WITH late AS MATERIALIZED (SELECT * FROM late_requests(first_id_at($1))),
         old_readings AS (DELETE FROM counter_readings WHERE at < $1::timestamptz + interval '5 minutes'),
         old_doubts AS (DELETE FROM doubtful_charges WHERE ended_at < $1),
         old AS (DELETE FROM requests WHERE id = ANY (ARRAY(
                   SELECT id FROM requests
                   WHERE id < least(first_id_at($1), (SELECT next_id FROM sweep),
                                    (SELECT next_id FROM sales_cursor), (SELECT next_id FROM meters_seen_until),
                                    (SELECT next_id FROM key_history_gap))
                     AND at + '0' < $1 AND id NOT IN (SELECT * FROM late)
                   ORDER BY id LIMIT $2))
                 RETURNING id, pan, reference),
         unused_references AS (DELETE FROM meter_references h USING old
                               WHERE (h.reference, h.pan, h.request) = (old.reference, old.pan, old.id)
                                 AND EXISTS (SELECT FROM results WHERE request = old.id AND outcome <> 'issued' OFFSET 0)),
         old_results AS (DELETE FROM results
                         WHERE request <= (SELECT id FROM old ORDER BY id DESC LIMIT 1) AND request NOT IN (SELECT * FROM late)
                           AND NOT EXISTS (SELECT FROM requests WHERE id = request AND at >= $1 OFFSET 0)),
         old_failovers AS (DELETE FROM handovers WHERE request = ANY (ARRAY(SELECT id FROM old)))
    SELECT count(*) = $2 AS more FROM old)",
                                               before, kRowsPerStep);
  co_return pruned.first().flag("more");
}

base::Task<bool> Retention::prune_references(Instant before) {
  const Rows pruned = co_await database_.query(R"(
    WITH old AS (DELETE FROM meter_references WHERE ctid = ANY (ARRAY(
                   SELECT ctid FROM meter_references
                   WHERE at < $1 AND NOT EXISTS (SELECT FROM requests WHERE id = request OFFSET 0) LIMIT $2))
                 RETURNING 1),
         old_reserved AS (DELETE FROM reserved_tokens WHERE ctid = ANY (ARRAY(
                            SELECT ctid FROM reserved_tokens WHERE at < $1 LIMIT $2))
                          RETURNING 1)
    SELECT $2 IN ((SELECT count(*) FROM old), (SELECT count(*) FROM old_reserved)) AS more)",
                                               before, kRowsPerStep);
  co_return pruned.first().flag("more");
}

base::Task<bool> Retention::prune_tids(Instant now, int days) {
  // Once a day one node moves the horizon, and deletes only what lay before the one of the day before. So no
  // claim that is under way can have been let through for a minute that is being deleted.
  co_await database_.query(R"(
    UPDATE tid_horizon
    SET minute = greatest(minute, target), pruned_before = greatest(pruned_before, least(minute, target)),
        is_pruning = true, moved_at = $1
    FROM (SELECT extract(epoch FROM $1::timestamptz)::bigint / 60 - $2 * 1440 AS target) AS t
    WHERE moved_at < $1 - interval '1 day')",
                           now, days);
  const Rows due = co_await database_.query("SELECT pruned_before FROM tid_horizon WHERE is_pruning");
  if (due.empty()) co_return false;
  const Rows pruned = co_await database_.query(R"(
    WITH old AS (DELETE FROM used_tids WHERE ctid = ANY (ARRAY(
                   SELECT ctid FROM used_tids WHERE minute < $1 AND keep IS NULL LIMIT $2))
                 RETURNING 1)
    UPDATE tid_horizon SET is_pruning = (SELECT count(*) = $2 FROM old) WHERE pruned_before = $1
    RETURNING is_pruning)",
                                               due.first().number("pruned_before"), kRowsPerStep);
  co_return !pruned.empty() && pruned.first().flag("is_pruning");
}

}  // namespace db
