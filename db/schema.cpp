#include "db/schema.h"

#include <fmt/core.h>

#include "base/embedded.h"

namespace db {

base::EmbeddedFiles migration_files();

namespace {

base::Task<int> stored_version(Connection& connection) {
  const std::string survey = R"(
    SELECT current_setting('server_encoding') AS encoding, to_regclass('migrations') IS NOT NULL AS begun)";
  const Rows found = co_await connection.run_script(survey, base::kNever);
  if (const std::string encoding = found.first().text("encoding");
      encoding != "UTF8" && encoding != "SQL_ASCII") {
    throw std::runtime_error(
        fmt::format("The database's encoding is {}; create it with ENCODING 'UTF8'.", encoding));
  }
  if (!found.first().flag("begun")) co_return 0;
  const std::string latest = "SELECT coalesce(max(version), 0) AS version FROM migrations";
  const Rows stored = co_await connection.run_script(latest, base::kNever);
  const auto version = static_cast<int>(stored.first().number("version"));
  if (version > schema_version()) {
    throw std::runtime_error(fmt::format(
        "The database has schema version {}, which is newer than this program's {}. Upgrade stsvend.",
        version, schema_version()));
  }
  co_return version;
}

}  // namespace

int schema_version() { return static_cast<int>(migration_files().size()); }

base::Task<std::vector<std::string>> migrate(Database& database) {
  const std::unique_ptr<Connection> connection = co_await database.connect();
  // Held until the connection closes. The numbers spell "sts" and mean nothing more.
  const std::string lock = "SET statement_timeout = 0; SELECT pg_advisory_lock(7566451, 1)";
  co_await connection->run_script(lock, base::kNever);
  std::vector<std::string> applied;
  const int stored = co_await stored_version(*connection);
  for (int version = stored + 1; version <= schema_version(); ++version) {
    const base::EmbeddedFile& file = migration_files()[static_cast<std::size_t>(version - 1)];
    const std::string script =
        fmt::format("{}\nINSERT INTO migrations (version) VALUES ({})", file.bytes, version);
    co_await connection->run_script(script, base::kNever);
    applied.emplace_back(file.name);
  }
  co_return applied;
}

base::Task<SchemaState> inspect_schema(Database& database) {
  const std::unique_ptr<Connection> connection = co_await database.connect();
  const int version = co_await stored_version(*connection);
  const std::string ask = "SELECT coalesce(has_schema_privilege(current_schema(), 'CREATE'), false) AS may";
  const Rows answer = co_await connection->run_script(ask, base::after(database.timeout()));
  co_return SchemaState{version, answer.first().flag("may")};
}

base::Task<> check_schema(Database& database) {
  const std::unique_ptr<Connection> connection = co_await database.connect();
  const int version = co_await stored_version(*connection);
  if (version == schema_version()) co_return;
  throw std::runtime_error(
      fmt::format("The database has schema version {}, and this program needs {}. Run `stsvend migrate`.",
                  version, schema_version()));
}

base::Task<std::vector<std::string>> durability_risks(Database& database) {
  const Rows risks = co_await database.query(R"(
    SELECT format('PostgreSQL has %s = off, so a power cut can lose issued tokens. Turn it on.', name) AS risk
    FROM pg_settings WHERE name IN ('fsync', 'full_page_writes') AND setting = 'off'
    UNION ALL
    SELECT format('PostgreSQL has synchronous_commit = %s, which can lose a commit. stsvend turns it on for '
                  'its own connections; turn it on for all.', reset_val)
    FROM pg_settings WHERE name = 'synchronous_commit' AND reset_val IN ('off', 'local')
    UNION ALL
    SELECT 'PostgreSQL has a standby but no synchronous_standby_names, so promoting it can lose issued tokens.'
    WHERE current_setting('synchronous_standby_names') = ''
      AND EXISTS (SELECT FROM pg_stat_replication WHERE application_name <> 'pg_basebackup'))");
  co_return risks.map([](const Row& row) { return row.text("risk"); });
}

}  // namespace db
