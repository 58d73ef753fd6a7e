#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

// Keys and their components, as custodians type them.

namespace cli::module {

/// In upper case, without grouping. It is not checked.
std::string as_typed_hex(std::string_view typed);

/// One a line, with `#` for comments. "-" is standard input, which on a terminal is read unseen.
std::vector<std::string> read_components(const std::filesystem::path& file);

}  // namespace cli::module
