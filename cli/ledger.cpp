#include "cli/subcommands.h"

namespace cli {

void add_ledger(Command program) {
  add_seal(program.subcommand("ledger", "Search the ledger, or check its seal"));
}

}  // namespace cli
