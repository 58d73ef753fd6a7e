#pragma once

#include <filesystem>

#include "cli/command.h"

namespace cli {

/// Declares --dir, which every subcommand of `kmc` has.
void add_kmc_folder(Command command, std::filesystem::path& folder);

/// Adds add-key, remove-key and list.
void add_kmc_key_commands(Command kmc);

}  // namespace cli
