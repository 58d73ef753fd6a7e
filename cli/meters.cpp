#include "cli/meters/commands.h"
#include "cli/subcommands.h"

namespace cli {

void add_meters(Command program) {
  const Command command = program.subcommand("meters", "Keep meter records, and explain a rejected token");
  meters::add_record_commands(command);
  meters::add_list_commands(command);
  meters::add_import_commands(command);
  meters::add_help_commands(command);
}

}  // namespace cli
