#include <fmt/core.h>

#include "cli/check/findings.h"
#include "db/ledger/postgres_store.h"
#include "db/ledger/readiness.h"
#include "db/schema.h"
#include "db/users.h"
#include "server/node/node.h"

namespace cli {
namespace {

/// libpq gives no code for a failure to connect, so this goes by its words.
std::string connection_mend(std::string_view message) {
  const auto says = [&](std::string_view words) { return message.find(words) != std::string_view::npos; };
  if (says("Peer authentication")) return "Run this as the system user that has the role's name.";
  if (says("password")) return "Give the role's password in database.url, percent-encoded.";
  if (says("pg_hba.conf")) return "Let this host and role in, in PostgreSQL's pg_hba.conf.";
  if (says("role \"")) return "Make the role: sudo -u postgres createuser ROLE";
  if (says("database \"")) return "Make the database: sudo -u postgres createdb --owner ROLE NAME";
  if (says("pooler")) return "";
  if (says("too many") || says("slots")) return "Raise the role's CONNECTION LIMIT, or max_connections.";
  if (says("read-only"))
    return "If that server is a standby, list the primary in database.url too. If not, turn "
           "default_transaction_read_only off.";
  return "Check that PostgreSQL is running, and that database.url has its host and port.";
}

Finding judge_schema(const db::SchemaState& schema, bool migrates_itself) {
  if (schema.version == db::schema_version())
    return {Grade::kOk, "schema", fmt::format("Version {}.", schema.version)};
  const std::string gap =
      fmt::format("Version {}, and this program needs {}.", schema.version, db::schema_version());
  if (!migrates_itself) return {Grade::kFailed, "schema", gap, "Run `stsvend migrate`."};
  if (schema.may_create_tables) return {Grade::kOk, "schema", gap + " The service migrates it at its start."};
  return {Grade::kFailed, "schema", gap + " This role may not create tables.",
          "As PostgreSQL's administrator: ALTER DATABASE name OWNER TO role"};
}

Finding cannot_sell(const db::Trouble& trouble) {
  return {Grade::kFailed, "commit", fmt::format("The service cannot sell, because {}.", trouble.cause),
          trouble.detail};
}

/// Does what a node does to decide whether it is ready.
base::Task<> try_vend(const config::Settings& settings, const db::Database& database, Findings& findings) {
  const db::Clock clock;
  const db::Deadlines deadlines = server::deadlines_of(settings);
  db::PostgresStore store(database, std::nullopt, deadlines);
  db::Readiness readiness(store, clock, deadlines);
  co_await readiness.probe();
  const std::optional<db::Trouble> trouble = readiness.trouble();
  findings.push_back(trouble ? cannot_sell(*trouble)
                             : Finding{Grade::kOk, "commit", "A vend can be recorded."});
  const std::optional<std::chrono::microseconds> skew = readiness.skew();
  if (!trouble && std::chrono::abs(*skew) >= settings.alerts.clock_skew)
    findings.push_back({Grade::kWarning, "clock",
                        fmt::format("The service sells, but {}.", db::describe_skew(*skew)),
                        "Set the clock that is wrong."});
}

/// The same for a database that has no ledger of this version yet.
base::Task<> try_bare_commit(db::Database& database, Findings& findings) {
  try {
    co_await db::try_commit(database);
  } catch (const db::Error& error) {
    // The role may lack the right to this way of trying.
    if (error.kind() != db::Error::Kind::kRejected) findings.push_back(cannot_sell(db::trouble_of(error)));
  }
}

base::Task<> examine(const config::Settings& settings, Findings& findings) {
  db::Database database({settings.database.url, "stsvend check", {1, settings.database.timeout}});
  co_await database.require_own_sessions();
  const std::vector<std::string> risks = co_await db::durability_risks(database);
  findings.push_back({Grade::kOk, "database", "It answers, and is no standby."});
  if (risks.empty())
    findings.push_back({Grade::kOk, "durability", "No setting of PostgreSQL risks a commit."});
  for (const std::string& risk : risks) findings.push_back({Grade::kWarning, "durability", risk});
  const std::optional<std::int64_t> limit = co_await db::connection_limit(database);
  if (limit && *limit < server::kMostConnections) {
    findings.push_back({Grade::kWarning, "connections",
                        fmt::format("The role may open {}. A node uses up to {}, and is slower with fewer.",
                                    *limit, server::kMostConnections),
                        "Raise the CONNECTION LIMIT of the role or of the database."});
  }

  const db::SchemaState schema = co_await db::inspect_schema(database);
  findings.push_back(judge_schema(schema, settings.database.migrate));
  if (schema.version != db::schema_version()) co_return co_await try_bare_commit(database, findings);
  if (!schema.has_all_indexes) {
    findings.push_back({Grade::kWarning, "schema", "Some indexes are not built yet, so searches are slow.",
                        "Leave the service to build them, or run `stsvend migrate`."});
  }
  co_await try_vend(settings, database, findings);
  db::UserStore store(database);
  const std::vector<db::User> users = co_await store.list();
  if (!users.empty()) co_return;
  findings.push_back(
      {Grade::kWarning, "users", "Nobody can sign in.", "Add a user with `stsvend user add`."});
}

}  // namespace

Findings check_database(const Installation& installation) {
  Findings findings;
  try {
    base::run_loop(examine(installation.settings, findings));
  } catch (const std::exception& error) {
    const bool has_connected = !findings.empty();
    findings.push_back({Grade::kFailed, has_connected ? "schema" : "database", error.what(),
                        has_connected ? "" : connection_mend(error.what())});
  }
  return findings;
}

}  // namespace cli
