#include "db/indexes.h"

#include <array>

#include <fmt/core.h>

#include "base/log.h"

namespace db {
namespace {

struct Index {
  std::string_view name;
  std::string_view definition;
};

// Ledger::search() repeats the first two expressions. They use no function of ours, so that they can be built
// before the schema changes.
constexpr std::array<Index, 7> kIndexes{{
    // The first four bytes of an id change every 65 s. Equal entries are stored as one.
    {"requests_by_user", "requests (user_id, substring(uuid_send(id) FOR 4))"},
    // Version 0.1.0 made ids by the node's clock, which could be far from the database's.
    {"requests_misdated", R"(requests (at) WHERE call IS NOT NULL AND
        abs(('x' || left(replace(id::text, '-', ''), 12))::bit(48)::bigint
            - 1000 * date_part('epoch', at AT TIME ZONE 'UTC')) > 59000)"},
    {"used_tids_by_minute", "used_tids (minute) WHERE keep IS NULL"},
    // For a search by outcome. A sale adds nothing to it.
    {"results_not_issued", "results (outcome, request) WHERE outcome <> 'issued'"},
    // For the help desk, which looks a token up by its digits. The last nine keep the entries small.
    {"results_by_token", "results ((right(token, 9)::integer)) WHERE token IS NOT NULL"},
    {"results_by_key_change",
     "results USING gin (string_to_array(key_change, ' ')) WHERE key_change IS NOT NULL"},
    // A subject can be longer than an index takes.
    {"audit_by_subject", R"(audit (hashtextextended(subject COLLATE "C", 0), id))"},
}};

constexpr std::string_view kReplacedIndex = "requests_user_id_id_idx";

base::Task<bool> is_built(Connection& connection, std::string_view name) {
  const std::string ask =
      fmt::format("SELECT FROM pg_index WHERE indexrelid = to_regclass('{}') AND indisvalid", name);
  const Rows found = co_await connection.run_script(ask);
  co_return !found.empty();
}

base::Task<> drop_index(Connection& connection, std::string_view name) {
  const std::string drop = fmt::format("DROP INDEX CONCURRENTLY IF EXISTS {}", name);
  co_await connection.run_script(drop, base::kNever);
}

}  // namespace

base::Task<bool> has_all_indexes(Connection& connection) {
  for (const Index& index : kIndexes) {
    const bool is_there = co_await is_built(connection, index.name);
    if (!is_there) co_return false;
  }
  const std::string ask = fmt::format("SELECT WHERE to_regclass('{}') IS NULL", kReplacedIndex);
  const Rows gone = co_await connection.run_script(ask);
  co_return !gone.empty();
}

base::Task<> build_indexes(Connection& connection) {
  for (const Index& index : kIndexes) {
    const bool is_there = co_await is_built(connection, index.name);
    if (is_there) continue;
    base::log(base::LogLevel::kInfo, "building an index, once older transactions have ended",
              {{"name", index.name}});
    co_await drop_index(connection, index.name);
    const std::string create =
        fmt::format("CREATE INDEX CONCURRENTLY {} ON {}", index.name, index.definition);
    co_await connection.run_script(create, base::kNever);
  }
}

base::Task<> complete_indexes(Connection& connection) {
  co_await build_indexes(connection);
  co_await drop_index(connection, kReplacedIndex);
}

}  // namespace db
