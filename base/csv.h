#pragma once

#include <string>
#include <string_view>
#include <vector>

// CSV that is safe to open in a spreadsheet.

namespace base {

/// One record of RFC 4180, with its line ending. An apostrophe goes before whatever could run as a formula.
std::string csv_line(const std::vector<std::string>& cells);

/// Writes "01234567897" as "0123-4567-897". A spreadsheet keeps that as text, where it would round a number
/// to 15 digits and drop its leading zeros.
std::string with_dashes(std::string_view digits);

}  // namespace base
