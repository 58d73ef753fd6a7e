#pragma once

#include "cli/command.h"

// Each of these is defined in the file that bears the subcommand's name.

namespace cli {

void add_emulator(Command program);
void add_kmc(Command program);
void add_meter(Command program);
void add_module(Command program);

}  // namespace cli
