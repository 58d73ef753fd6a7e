#pragma once

#include "cli/command.h"

// The subcommands of `stsvend ledger` that concern its seal.

namespace cli {

void add_keygen(Command ledger);
void add_ledger_verify(Command ledger);
void add_proofs(Command ledger);
void add_acknowledge(Command ledger);

}  // namespace cli
