#pragma once

#include <filesystem>

#include "base/json.h"
#include "cli/command.h"
#include "sts/keyfile/key_records.h"

namespace cli {

/// Declares --dir, which every subcommand of `kmc` has.
void add_kmc_folder(Command command, std::filesystem::path& folder);

/// Adds add-key, remove-key and list.
void add_kmc_key_commands(Command kmc);

/// Describes whose key it is and when it expires, and leaves out the key itself.
base::Json to_json(const sts::PublicKey& key);

}  // namespace cli
