#pragma once

#include <filesystem>
#include <string>

#include "cli/command.h"
#include "sts/fields.h"

namespace cli {

/// Declares --dir, which every subcommand of `kmc` has.
void add_kmc_folder(Command command, std::filesystem::path& folder);

/// Reads "123456/1". Throws.
sts::KeyId kmc_key_id(const std::string& text);

/// Adds add-key, remove-key and list.
void add_kmc_key_commands(Command kmc);

}  // namespace cli
