#include <fmt/core.h>

#include "cli/check/findings.h"
#include "db/schema.h"
#include "db/users.h"

namespace cli {
namespace {

using Grade = Finding::Grade;

/// libpq gives no code for a failure to connect, so this goes by its words.
std::string connection_mend(std::string_view message) {
  const auto says = [&](std::string_view words) { return message.find(words) != std::string_view::npos; };
  if (says("Peer authentication")) return "Run this as the system user that has the role's name.";
  if (says("password")) return "Give the role's password in database.url, percent-encoded.";
  if (says("pg_hba.conf")) return "Let this host and role in, in PostgreSQL's pg_hba.conf.";
  if (says("role \"")) return "Make the role: sudo -u postgres createuser ROLE";
  if (says("database \"")) return "Make the database: sudo -u postgres createdb --owner ROLE NAME";
  if (says("read-only")) return "That server is a standby. List the primary in database.url too.";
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

base::Task<> examine(const config::Database& settings, Findings& findings) {
  db::Database database({settings.url, "stsvend check", 1, settings.timeout});
  const std::vector<std::string> risks = co_await db::durability_risks(database);
  findings.push_back({Grade::kOk, "database", "It answers, and is no standby."});
  if (risks.empty())
    findings.push_back({Grade::kOk, "durability", "No setting of PostgreSQL risks a commit."});
  for (const std::string& risk : risks) findings.push_back({Grade::kWarning, "durability", risk});

  const db::SchemaState schema = co_await db::inspect_schema(database);
  findings.push_back(judge_schema(schema, settings.migrate));
  if (schema.version != db::schema_version()) co_return;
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
    base::run_loop(examine(installation.settings.database, findings));
  } catch (const std::exception& error) {
    const bool has_connected = !findings.empty();
    findings.push_back({Grade::kFailed, has_connected ? "schema" : "database", error.what(),
                        has_connected ? "" : connection_mend(error.what())});
  }
  return findings;
}

}  // namespace cli
