#include "db/seal/log.h"

#include <algorithm>

#include <fmt/core.h>

namespace db {
namespace {

std::string to_bytea(base::ByteView bytes) { return "\\x" + base::to_hex(bytes); }

template <class Item>
std::string bytea_of(const std::vector<Item>& items) {
  return to_bytea({reinterpret_cast<const std::uint8_t*>(items.data()), items.size() * sizeof(Item)});
}

std::optional<std::string> bytea_of_bound(const std::vector<seal::RowId>& ids, bool is_highest) {
  if (ids.empty()) return std::nullopt;
  return to_bytea(is_highest ? std::ranges::max(ids) : std::ranges::min(ids));
}

[[noreturn]] void lack_leaves(std::uint64_t first, int level) {
  throw BrokenLog(fmt::format("The log lacks some of its entries {} to {}.", first,
                              first + (std::uint64_t{1} << level) - 1));
}

}  // namespace

std::optional<SealHead> SealLog::head() {
  const Rows head = session_.query("SELECT checkpoint, progress FROM seal_head");
  if (head.empty()) return std::nullopt;
  return SealHead{head.first().text("checkpoint"), head.first().text("progress")};
}

std::vector<std::string> SealLog::statements() {
  return session_.query("SELECT statement FROM seal_batches WHERE statement IS NOT NULL ORDER BY first_index")
      .map([](const Row& row) { return row.text("statement"); });
}

seal::Subtrees SealLog::subtrees() {
  return [this](std::uint64_t first, int level) {
    return level < seal::kStoredLevel ? subtree_of_leaves(first, level) : stored_subtree(first, level);
  };
}

seal::Hash SealLog::stored_subtree(std::uint64_t first, int level) {
  const Rows batch = session_.query_bytes(
      "SELECT first_index, subtrees FROM seal_batches WHERE first_index < $1 ORDER BY first_index DESC LIMIT "
      "1",
      first + (std::uint64_t{1} << level));
  if (batch.empty()) lack_leaves(first, level);
  const auto hashes = items_of<seal::Hash>(cell(batch, 0, 1));
  const std::size_t place = seal::place_of_subtree(base::from_big_endian(cell(batch, 0, 0)), first, level);
  if (place >= hashes.size()) lack_leaves(first, level);
  return hashes[place];
}

seal::Hash SealLog::subtree_of_leaves(std::uint64_t first, int level) {
  const std::uint64_t size = std::uint64_t{1} << level;
  const Rows found = session_.query_bytes(R"(
    SELECT string_agg(substr(hashes, 1 + 32 * (start - first_index)::integer, 32 * ($2 - start)::integer), ''
                      ORDER BY first_index)
    FROM seal_batches, greatest(first_index, $1::bigint) AS start
    WHERE first_index >= (SELECT max(first_index) FROM seal_batches WHERE first_index <= $1)
      AND first_index < $2::bigint)",
                                          first, first + size);
  const auto leaves = items_of<seal::Hash>(cell(found, 0, 0));
  if (leaves.size() != size) lack_leaves(first, level);
  seal::Frontier subtree;
  subtree.add_leaves(leaves);
  return subtree.root();
}

std::vector<seal::RowId> SealLog::ids_around(seal::Kind kind, const seal::RowId& first,
                                             const seal::RowId& last) {
  const Rows batches = session_.query_bytes(
      "SELECT ids FROM seal_batches WHERE kind = $1 AND highest_id >= $2 AND lowest_id <= $3",
      static_cast<int>(kind), to_bytea(first), to_bytea(last));
  std::vector<seal::RowId> ids;
  for (int row = 0; row < row_count(batches); ++row)
    std::ranges::copy(items_of<seal::RowId>(cell(batches, row, 0)), std::back_inserter(ids));
  std::ranges::sort(ids);
  return ids;
}

std::optional<std::uint64_t> SealLog::index_of_request(const seal::RowId& id) {
  const Rows batches = session_.query_bytes(R"(
    SELECT first_index, ids FROM seal_batches
    WHERE kind = 0 AND $1 BETWEEN lowest_id AND highest_id AND position($1 IN ids) > 0 ORDER BY first_index)",
                                            to_bytea(id));
  for (int row = 0; row < row_count(batches); ++row) {
    const auto ids = items_of<seal::RowId>(cell(batches, row, 1));
    const auto found = std::ranges::find(ids, id);
    if (found != ids.end())
      return base::from_big_endian(cell(batches, row, 0)) + static_cast<std::uint64_t>(found - ids.begin());
  }
  return std::nullopt;
}

void SealLog::read(std::optional<seal::Kind> kind, const std::function<void(const SealBatch&)>& visit) {
  session_.run_script(fmt::format(R"(
    DECLARE batches NO SCROLL CURSOR FOR
    SELECT kind::bigint, first_index::bigint, ids, hashes, subtrees, statement,
           decode(min(encode(lowest_id, 'hex') COLLATE "C") OVER (ORDER BY first_index DESC), 'hex'), doubts
    FROM seal_batches WHERE {} ORDER BY first_index)",
                                  kind ? fmt::format("kind = {}", static_cast<int>(*kind)) : "true"));
  while (true) {
    const Rows rows = session_.query_bytes("FETCH 32 FROM batches");
    if (rows.empty()) break;
    for (int row = 0; row < row_count(rows); ++row) {
      const std::uint64_t number =
          std::min<std::uint64_t>(base::from_big_endian(cell(rows, row, 0)), UINT8_MAX);
      const auto lowest = items_of<seal::RowId>(cell(rows, row, 6));
      visit({.kind = static_cast<seal::Kind>(number),
             .doubts = static_cast<seal::Doubts>(base::from_big_endian(cell(rows, row, 7))),
             .ids = items_of<seal::RowId>(cell(rows, row, 2)),
             .hashes = items_of<seal::Hash>(cell(rows, row, 3)),
             .statement = std::string(base::as_text(cell(rows, row, 5))),
             .first_index = base::from_big_endian(cell(rows, row, 1)),
             .subtrees = items_of<seal::Hash>(cell(rows, row, 4)),
             .lowest_to_come = lowest.empty() ? seal::RowId{} : lowest.front()});
    }
  }
  session_.run_script("CLOSE batches");
}

bool SealLog::append(const std::string& was, const SealHead& head, const std::vector<SealBatch>& batches,
                     const std::string& actor) {
  std::array<Array, 9> columns;
  Array actions;
  Array details;
  std::optional<base::UtcSecond> pruned_before;
  for (const SealBatch& batch : batches) {
    columns[0].add(batch.first_index);
    columns[1].add(static_cast<int>(batch.kind));
    columns[2].add(bytea_of_bound(batch.ids, false));
    columns[3].add(bytea_of_bound(batch.ids, true));
    columns[4].add(bytea_of(batch.subtrees));
    columns[5].add(bytea_of(batch.ids));
    columns[6].add(bytea_of(batch.hashes));
    columns[7].add(batch.statement.empty() ? std::nullopt : std::optional(batch.statement));
    columns[8].add(batch.doubts);
    if (batch.statement.empty()) continue;
    const seal::Statement statement = seal::Statement::parse(batch.statement);
    actions.add(statement.action());
    details.add(statement.detail());
    const auto* pruned = std::get_if<seal::Pruned>(&statement.what);
    if (pruned != nullptr && pruned->size > 0) pruned_before = pruned->before;
  }
  const Rows moved = session_.query(R"(
    WITH moved AS (INSERT INTO seal_head AS h (checkpoint, progress, pruned_before) VALUES ($2, $3, $4)
                   ON CONFLICT (is_only) DO UPDATE
                   SET checkpoint = $2, progress = $3, pruned_before = coalesce($4, h.pruned_before)
                   WHERE h.checkpoint = $1 RETURNING 1),
         added AS (INSERT INTO seal_batches
                   SELECT batch.* FROM moved, unnest($5::bigint[], $6::smallint[], $7::bytea[], $8::bytea[],
                                                     $9::bytea[], $10::bytea[], $11::bytea[], $12::text[],
                                                     $16::smallint[]) AS batch),
         told AS (INSERT INTO audit (actor, action, subject, detail)
                  SELECT $13, action, 'ledger', detail
                  FROM moved, unnest($14::text[], $15::text[]) AS statement (action, detail))
    SELECT FROM moved)",
                                    was, head.checkpoint, head.progress, pruned_before, columns[0],
                                    columns[1], columns[2], columns[3], columns[4], columns[5], columns[6],
                                    columns[7], actor, actions, details, columns[8]);
  return !moved.empty();
}

base::Task<std::optional<std::string>> stored_checkpoint(Database& database) {
  const Rows head = co_await database.query("SELECT checkpoint FROM seal_head");
  if (head.empty()) co_return std::nullopt;
  co_return head.first().text("checkpoint");
}

}  // namespace db
