#include <fmt/core.h>

#include "cli/node/database_option.h"
#include "cli/subcommands.h"
#include "db/schema.h"

namespace cli {
namespace {

void migrate(const DatabaseOption& option) {
  db::Database database(option.resolve());
  for (const std::string& name : base::run_loop(db::migrate(database, db::Indexes::kFirst)))
    fmt::print("Applied {}\n", name);
  fmt::print("The schema is at version {}.\n", db::schema_version());
}

}  // namespace

void add_migrate(Command program) {
  Command command = program.subcommand("migrate", "Bring the database's schema up to date");
  command.runs(migrate).declare(command);
  command.footer("It may be interrupted, and run again.");
}

}  // namespace cli
