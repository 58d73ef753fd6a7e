#pragma once

#include <string>
#include <string_view>

namespace documents {

/// As much of a spreadsheet's number format as can change what a cell means. Rounding is left out.
struct NumberFormat {
  /// Returns one of the formats that ECMA-376 18.8.30 gives by number alone.
  static NumberFormat built_in(int id);
  /// Takes a code such as `00000000000` or `yyyy-mm-dd`.
  static NumberFormat parse(std::string_view code);

  /// A cell's stored value, to a spreadsheet's 15 digits. A longer number has lost digits, and comes in
  /// scientific notation. No fraction has three digits, so none can be taken for thousands.
  std::string show(std::string_view value, bool counts_from_1904) const;

  enum class Kind { kNumber, kDate, kPercent };

  Kind kind = Kind::kNumber;
  std::size_t least_digits = 1;
  std::string digits_before;  ///< the digits that the format itself puts first, as in "0"0000000000
};

}  // namespace documents
