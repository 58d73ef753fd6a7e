#include "db/meters/history.h"

// Each statement finds its ids first, behind OFFSET 0, so that the planner cannot walk the whole ledger in
// their order.

namespace db {
namespace {

constexpr int kMostMatches = 50;

LedgerEntry read_placed_entry(const Row& row) {
  LedgerEntry entry = read_entry(row);
  entry.is_in_scope = row.flag("is_in_scope");
  return entry;
}

}  // namespace

base::Task<std::vector<LedgerEntry>> MeterHistory::of_meter(const sts::MeterPan& pan, const Start& start,
                                                            int limit) {
  const Rows entries = co_await database_.query(R"(
    SELECT entry.* FROM (SELECT id FROM (SELECT id FROM requests WHERE pan = $1 OFFSET 0) AS own
                         WHERE ($2::uuid IS NULL OR id < $2) AND ($5::uuid IS NULL OR id <= $5)
                           AND ($4::integer[] = '{}' OR is_entry_in_scope(id, $4))
                         ORDER BY id DESC LIMIT $3) AS page,
                        LATERAL (SELECT * FROM entries WHERE id = page.id OFFSET 0) AS entry
    ORDER BY page.id DESC)",
                                                pan, start.before_id, limit, scope_, start.at_id);
  co_return entries.map(read_entry);
}

base::Task<std::vector<LedgerEntry>> MeterHistory::issued_to(const sts::MeterPan& pan, int limit) {
  const Rows entries = co_await database_.query(R"(
    SELECT entry.*, is_entry_in_scope(entry.id, $3) AS is_in_scope
    FROM (SELECT id FROM (SELECT id FROM requests WHERE pan = $1 OFFSET 0) AS own ORDER BY id DESC) AS newest,
         LATERAL (SELECT * FROM entries WHERE id = newest.id OFFSET 0) AS entry
    WHERE outcome = 'issued' ORDER BY newest.id DESC LIMIT $2)",
                                                pan, limit, scope_);
  co_return entries.map(read_placed_entry);
}

base::Task<std::vector<LedgerEntry>> MeterHistory::with_token(const sts::Token& token) {
  // db/indexes.cpp has the indexes of both expressions.
  const Rows entries = co_await database_.query(R"(
    SELECT entry.*, is_entry_in_scope(entry.id, $3) AS is_in_scope
                   FROM (SELECT request FROM (
                           SELECT request FROM results
                           WHERE token IS NOT NULL AND right(token, 9)::integer = right($1, 9)::integer AND token = $1
                           UNION ALL
                           SELECT request FROM results
                           WHERE key_change IS NOT NULL AND string_to_array(key_change, ' ') @> ARRAY[$1]
                           OFFSET 0) AS matching
                         ORDER BY request DESC LIMIT $2) AS page,
                        LATERAL (SELECT * FROM entries WHERE id = page.request OFFSET 0) AS entry
    ORDER BY page.request DESC)",
                                                token.decimal(), kMostMatches, scope_);
  co_return entries.map(read_placed_entry);
}

base::Task<std::vector<LedgerEntry>> MeterHistory::with_message_id(const std::string& message_id,
                                                                   bool or_reference) {
  const Rows entries = co_await database_.query(R"(
    SELECT entry.* FROM ((SELECT id FROM requests WHERE message_key(message_id) = message_key($1) AND message_id = $1
                            AND is_entry_in_scope(id, $3)
                          ORDER BY at DESC LIMIT $2)
                         UNION
                         (SELECT request FROM meter_references
                          WHERE $4 AND reference = $1 AND is_entry_in_scope(request, $3) LIMIT $2)) AS page,
                        LATERAL (SELECT * FROM entries WHERE id = page.id OFFSET 0) AS entry
    ORDER BY page.id DESC)",
                                                message_id, kMostMatches, scope_, or_reference);
  co_return entries.map(read_entry);
}

base::Task<std::optional<LedgerEntry>> MeterHistory::find(const std::string& id) {
  const Rows found = co_await database_.query(
      "SELECT * FROM entries WHERE id = $1 AND is_entry_in_scope(id, $2)", id, scope_);
  co_return found.map_first(read_entry);
}

base::Task<std::vector<ImportedSale>> MeterHistory::imported_for(const sts::MeterPan& pan, int limit) {
  const Rows sales = co_await database_.query(R"(
    SELECT * FROM imported_tokens WHERE pan = $1 AND ($3::integer[] = '{}' OR sgc = ANY ($3))
    ORDER BY at DESC, minute DESC LIMIT $2)",
                                              pan, limit, scope_);
  co_return sales.map(read_imported_sale);
}

base::Task<std::vector<ImportedSale>> MeterHistory::imported_with(const sts::Token& token) {
  const Rows sales = co_await database_.query(R"(
    SELECT * FROM imported_tokens WHERE token <> '' AND right(token, 9)::integer = right($1, 9)::integer AND token = $1
    LIMIT $2)",
                                              token.decimal(), kMostMatches);
  co_return sales.map(read_imported_sale);
}

base::Task<std::optional<ImportedSale>> MeterHistory::imported_at(const sts::MeterPan& pan,
                                                                  base::UtcMinute minute) {
  // The clock that dated a sale need not be the one that chose its TID.
  const Rows sales = co_await database_.query(R"(
    SELECT * FROM imported_tokens
    WHERE pan = $1 AND minute BETWEEN $2::integer - 5 AND $2 + 5 AND token = '' AND (minute = $2 OR NOT is_exact)
    ORDER BY abs(minute - $2) LIMIT 1)",
                                              pan, minute.time_since_epoch().count());
  co_return sales.map_first(read_imported_sale);
}

}  // namespace db
