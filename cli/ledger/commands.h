#pragma once

#include "cli/command.h"

// The subcommands of `stsvend ledger` that add to the books.

namespace cli {

void add_void(Command ledger);
void add_ledger_import(Command ledger);
void add_fence(Command ledger);

}  // namespace cli
