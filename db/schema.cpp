#include "db/schema.h"

#include <fmt/core.h>

#include "base/embedded.h"
#include "base/log.h"
#include "db/backends.h"
#include "db/indexes.h"
#include "db/meters/key_history.h"

namespace db {

base::EmbeddedFiles migration_files();
base::EmbeddedFiles procedure_files();

namespace {

constexpr std::chrono::milliseconds kPauseForLock{100};
constexpr int kMostTries = 3;
constexpr int kFirstVersionForIndexes = 7;
/// Each migration up to this one brings its own procedures, and so leaves a whole schema.
constexpr int kLastVersionWithProcedures = 12;

base::Task<int> stored_version(Connection& connection) {
  const std::string ask = R"(
    SELECT current_setting('server_encoding') AS encoding, to_regclass('migrations') IS NOT NULL AS begun)";
  const Rows found = co_await connection.run_script(ask);
  if (const std::string encoding = found.first().text("encoding");
      encoding != "UTF8" && encoding != "SQL_ASCII") {
    throw std::runtime_error(
        fmt::format("The database's encoding is {}; create it with ENCODING 'UTF8'.", encoding));
  }
  if (!found.first().flag("begun")) co_return 0;
  const std::string latest = "SELECT coalesce(max(version), 0) AS version FROM migrations";
  const Rows stored = co_await connection.run_script(latest);
  const auto version = stored.first().integer("version");
  if (version > schema_version()) {
    throw std::runtime_error(fmt::format(
        "The database has schema version {}, which is newer than this program's {}. Upgrade stsvend.",
        version, schema_version()));
  }
  co_return version;
}

/// A connection for statements that may run long. If the process ends, the server stops their work.
base::Task<std::unique_ptr<Connection>> connect_to_migrate(Database& database) {
  std::unique_ptr<Connection> connection = co_await database.connect();
  const std::string settings = "SET statement_timeout = 0; SET client_connection_check_interval = '1s'";
  co_await connection->run_script(settings, base::after(database.timeout()));
  co_return connection;
}

/// Takes the migration lock until the connection closes, or else returns who holds it. It does not wait in
/// the server, since an index that is being built would wait for that in turn.
base::Task<std::optional<std::string>> try_to_lock(Connection& connection) {
  // The numbers spell "sts" and mean nothing more.
  const std::string attempt = R"(
    SELECT (SELECT string_agg(pid::text, ' ') FROM pg_locks
            WHERE locktype = 'advisory' AND (classid, objid, objsubid) = (7566451, 1, 2) AND granted
              AND database = (SELECT oid FROM pg_database WHERE datname = current_database())) AS holder
    WHERE NOT pg_try_advisory_lock(7566451, 1))";
  const Rows refused = co_await connection.run_script(attempt);
  if (refused.empty()) co_return std::nullopt;
  co_return refused.first().text("holder");
}

base::Task<> lock_migrations(Connection& connection) {
  for (std::string logged;;) {
    const std::optional<std::string> holder = co_await try_to_lock(connection);
    if (!holder) co_return;
    if (!holder->empty() && std::exchange(logged, *holder) != *holder) {
      base::log(
          base::LogLevel::kWarning, "waiting for the migration lock",
          {{"backend", *holder}, {"mend", "If nothing is migrating, end it with pg_terminate_backend()."}});
    }
    co_await base::sleep(kPauseForLock);
  }
}

const base::EmbeddedFile& migration_to(int version) {
  return migration_files()[static_cast<std::size_t>(version - 1)];
}

std::string script_to(int version) {
  return fmt::format("{}\nINSERT INTO migrations (version) VALUES ({});\n", migration_to(version).bytes,
                     version);
}

/// The migrations from `first` on, and then every procedure, as one transaction. While that waits for a lock,
/// so do sales. So it soon lets go and starts again, before PostgreSQL would end a sale to break a deadlock.
std::string script_to_the_present(int first) {
  std::string script;
  for (int version = first; version <= schema_version(); ++version) script += script_to(version);
  script += "LOCK TABLE results IN SHARE ROW EXCLUSIVE MODE;\n";  // a sale writes this before it reads a view
  for (const base::EmbeddedFile& file : procedure_files()) script += file.bytes;
  return fmt::format(R"(
    DO $tries$ BEGIN
      SET LOCAL lock_timeout = '400ms';
      FOR try IN 1 .. 6 LOOP
        BEGIN
          EXECUTE $script${}$script$;
          RETURN;
        EXCEPTION WHEN lock_not_available THEN PERFORM pg_sleep(0.1);
        END;
      END LOOP;
      RAISE 'The ledger is in use by a backup or a long report. Migrate when that has ended.';
    END $tries$)",
                     script);
}

base::Task<> apply(Connection& connection, const std::string& script) {
  for (int tries = 1;; ++tries) {
    try {
      co_await connection.run_script(script, base::kNever);
      co_return;
    } catch (const Error& error) {
      // It can lose a deadlock with a node that is still selling.
      const bool may_pass =
          error.kind() == Error::Kind::kUnavailable && error.cause() == Error::Cause::kOther;
      if (!may_pass || tries == kMostTries) throw;
    }
  }
}

}  // namespace

int schema_version() { return static_cast<int>(migration_files().size()); }

base::Task<std::vector<std::string>> migrate(Database& database, Indexes indexes) {
  co_await database.require_own_sessions();
  const std::unique_ptr<Connection> connection = co_await connect_to_migrate(database);
  std::vector<std::string> applied;
  int stored = co_await stored_version(*connection);
  if (stored == schema_version() && indexes == Indexes::kLater) co_return applied;
  co_await lock_migrations(*connection);
  stored = co_await stored_version(*connection);
  for (int version = stored + 1; version <= schema_version();) {
    if (stored > 0) co_await end_stuck_backends(database);
    if (indexes == Indexes::kFirst && version > kFirstVersionForIndexes) co_await build_indexes(*connection);
    const bool is_whole = version <= kLastVersionWithProcedures;
    const std::string script = is_whole ? script_to(version) : script_to_the_present(version);
    co_await apply(*connection, script);
    for (const int last = is_whole ? version : schema_version(); version <= last; ++version)
      applied.emplace_back(migration_to(version).name);
  }
  if (indexes == Indexes::kFirst || stored == 0) co_await complete_indexes(*connection);
  // One step does for a small ledger. A node that is starting leaves the rest to its job.
  for (bool more = true; more; more = more && indexes == Indexes::kFirst)
    more = co_await fill_key_history(database);
  co_return applied;
}

base::Task<bool> finish_indexes(Database& database, base::TaskGroup& group) {
  const std::unique_ptr<Connection> connection = co_await connect_to_migrate(database);
  const bool is_done = co_await has_all_indexes(*connection);
  if (is_done) co_return true;
  const std::optional<std::string> holder = co_await try_to_lock(*connection);
  if (holder) co_return false;
  base::TaskGroup watcher;
  watcher.every(kPauseForLock, [&] {
    if (group.is_ending()) connection->interrupt();
  });
  base::Expected<void> built = co_await base::catching(complete_indexes(*connection));
  co_await watcher.join();
  if (group.is_ending()) co_return false;
  built.take();
  base::log(base::LogLevel::kInfo, "built the indexes");
  co_return true;
}

base::Task<SchemaState> inspect_schema(Database& database) {
  const std::unique_ptr<Connection> connection = co_await database.connect();
  const int version = co_await stored_version(*connection);
  const std::string ask = "SELECT coalesce(has_schema_privilege(current_schema(), 'CREATE'), false) AS may";
  const Rows answer = co_await connection->run_script(ask, base::after(database.timeout()));
  const bool is_indexed = co_await has_all_indexes(*connection);
  co_return SchemaState{version, answer.first().flag("may"), is_indexed};
}

base::Task<> check_schema(Database& database) {
  co_await database.require_own_sessions();
  const std::unique_ptr<Connection> connection = co_await database.connect();
  const int version = co_await stored_version(*connection);
  if (version == schema_version()) co_return;
  throw std::runtime_error(
      fmt::format("The database has schema version {}, and this program needs {}. Run `stsvend migrate`.",
                  version, schema_version()));
}

base::Task<std::optional<std::int64_t>> connection_limit(Database& database) {
  const Rows limits = co_await database.query(R"(
    SELECT least(nullif(rolconnlimit, -1), nullif(datconnlimit, -1)) AS most FROM pg_roles, pg_database
    WHERE rolname = session_user AND datname = current_database() AND NOT rolsuper)");
  if (limits.empty()) co_return std::nullopt;
  co_return limits.first().optional_number("most");
}

base::Task<> try_commit(Database& database) {
  // In a block, the time-out also ends the wait for a standby.
  co_await database.query("DO $$ BEGIN PERFORM pg_logical_emit_message(true, 'stsvend', ''); COMMIT; END $$");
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
