#pragma once

#include <vector>

#include "cli/command.h"
#include "cli/module/report.h"
#include "hsm_driver/link/address.h"

// The part of `stsvend module` that works on the key registers of an STS04A module.

namespace cli::module {

/// The registers from 1 to `last` that hold a key.
std::vector<Record> list_registers(const hsm::LinkAddress& address, int last);

/// Adds load-key, enter-key and clear-key.
void add_register_commands(Command module);

}  // namespace cli::module
