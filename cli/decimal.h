#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace cli {

/// Reads an option's amount exactly: "12.5" with one decimal is 125. Three decimals could be thousands, and
/// are refused.
std::int64_t read_decimal(const std::string& text, std::string_view option, std::size_t decimals);

}  // namespace cli
