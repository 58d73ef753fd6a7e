#pragma once

#include <filesystem>
#include <string_view>

#include "base/utc.h"
#include "emulator/secret.h"

// Arguments that `kmc` and `meter` share. Each throws, naming the option or the file.

namespace cli {

base::UtcSecond time_argument(std::string_view option, std::string_view text);

/// A key that a file holds as hex digits. Keys stay off the command line, which other users can see.
emulator::Secret key_in_file(const std::filesystem::path& file);

}  // namespace cli
