#include "db/seal/positions.h"

#include <algorithm>

#include "db/ledger/positions.h"

namespace db {
namespace {

/// Reads rows that begin with a kind's name and its ids. A kind that is not sealed is passed over.
IdsByKind read_ids(const Rows& rows) {
  IdsByKind found;
  for (int row = 0; row < row_count(rows); ++row) {
    const auto* kind = std::ranges::find(seal::kRowKinds, base::as_text(cell(rows, row, 0)),
                                         [](seal::Kind each) { return to_string(each); });
    const std::vector<seal::RowId> ids = items_of<seal::RowId>(cell(rows, row, 1));
    if (kind != seal::kRowKinds.end() && !ids.empty())
      std::ranges::copy(ids, std::back_inserter(found[*kind]));
  }
  for (auto& [kind, ids] : found) std::ranges::sort(ids);
  return found;
}

}  // namespace

bool place_entries(BlockingSession& session) {
  session.run_script("RESET enable_sort; RESET enable_hashjoin");
  return session.query("CALL place_entries($1, NULL)", Positions::kEntriesPerStep).first().flag("more");
}

std::uint64_t last_position(BlockingSession& session) {
  const Rows found = session.query("SELECT coalesce(max(last), 0) AS last FROM positions");
  return static_cast<std::uint64_t>(found.first().number("last"));
}

PlacedRows placed_after(BlockingSession& session, std::uint64_t position, std::size_t most) {
  const Rows rows = session.query_bytes(R"(
    SELECT kind::text, (SELECT string_agg(uuid_send(id), '') FROM unnest(ids) AS id WHERE NOT is_past AND kind <> 'record'),
           last
    FROM positions
    WHERE last > $1 AND last <= coalesce((SELECT min(last) FROM positions WHERE last >= $1::bigint + $2), $1 + $2)
    ORDER BY last)",
                                        position, most);
  if (rows.empty()) return {.last = position};
  const std::uint64_t last = base::from_big_endian(cell(rows, row_count(rows) - 1, 2));
  return {read_ids(rows), last, last >= position + most};
}

IdsByKind waiting_after(BlockingSession& session, std::uint64_t position) {
  return read_ids(session.query_bytes(R"(
    SELECT kind::text, (SELECT string_agg(uuid_send(id), '') FROM unnest(ids) AS id)
    FROM (SELECT kind, ids FROM positions WHERE last > $1 AND NOT is_past
          UNION ALL SELECT kind, CASE WHEN is_orphan THEN ids[1:1] ELSE ids END FROM unplaced) AS later
    WHERE kind <> 'record')",
                                      position));
}

LedgerMoment ledger_moment(BlockingSession& session, const std::string& node) {
  const Rows found = session.query(R"(
    SELECT now() AS clock, greatest(now(), (SELECT max(time) FROM pruning_clock)) AS steady_clock,
           EXISTS (SELECT FROM pg_stat_activity WHERE datname = current_database()
                     AND application_name LIKE 'stsvend %' AND application_name <> $1) AS has_other_nodes)",
                                   node);
  const Row row = found.first();
  return {row.instant("clock"), row.instant("steady_clock"), row.flag("has_other_nodes")};
}

}  // namespace db
