#include <fmt/core.h>

#include "cli/database_option.h"
#include "cli/print.h"
#include "cli/subcommands.h"
#include "db/schema.h"

namespace cli {
namespace {

struct MigrateOptions {
  DatabaseOption database;
  bool json = false;
};

void migrate(const MigrateOptions& options) {
  db::Database database(options.database.resolve());
  const std::vector<std::string> applied = base::run_loop(db::migrate(database, db::Indexes::kFirst));
  if (options.json)
    return print_json(
        base::Json().set("applied", base::Json::of(applied)).set("version", db::schema_version()));
  for (const std::string& name : applied) fmt::print("Applied {}\n", name);
  fmt::print("The schema is at version {}.\n", db::schema_version());
}

}  // namespace

void add_migrate(Command program) {
  Command command = program.subcommand("migrate", "Bring the database's schema up to date");
  MigrateOptions& options = command.runs(migrate);
  options.database.declare(command);
  command.json_flag(options.json);
  command.footer("It may be interrupted, and run again.");
}

}  // namespace cli
