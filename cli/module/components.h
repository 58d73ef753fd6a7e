#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

// Keys and their components, as custodians type them.

namespace cli::module {

/// Puts what was typed in upper case and drops its grouping. Does not check that it is hex.
std::string as_typed_hex(std::string_view typed);

/// Reads one component a line; `#` starts a comment. "-" is standard input, which a terminal does not echo.
std::vector<std::string> read_components(const std::filesystem::path& file);

}  // namespace cli::module
