#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "documents/row_reader.h"

namespace documents {

inline constexpr std::string_view kHiddenByFormat =
    "is not shown, because of its number format. Give the cell a plain format, or clear it.";

/// As much of a spreadsheet's number format (ECMA-376 18.8.31) as can change what a cell seems to say.
class NumberFormat {
 public:
  /// Takes a code such as `00000000000`, `0.0" kL"` or `yyyy-mm-dd`.
  explicit NumberFormat(std::string_view code = "General");
  /// Returns the code of a format that ECMA-376 18.8.30 gives by number alone.
  static std::string_view built_in(int id);

  /// Makes the cell of a stored number, whose text has a spreadsheet's 15 digits. A longer number has lost
  /// digits, and comes in scientific notation. No fraction has three digits, so none looks like thousands.
  Cell show(std::string_view value, bool counts_from_1904) const;
  /// Gives the cell of a text the label or the doubt that the format brings.
  void show_text(Cell& cell) const;
  /// Whether it does more to a number than to round it.
  bool may_rewrite() const;

 private:
  /// The part of a code between two semicolons.
  struct Section {
    enum class Kind { kLiteral, kNumber, kDate, kPercent, kText };

    void add_bracket(std::string_view text);
    void add_literal(std::string_view text, std::string_view marks_so_far);
    void read_marks(const std::string& marks);
    bool applies_to(double number) const;
    Cell show(double number, bool counts_from_1904) const;

    Kind kind = Kind::kLiteral;
    std::string comparison;  ///< such as ">=", in a condition
    double bound = 0;
    std::string digits_before;  ///< the digits that the format itself puts first, as in "0"0000000000
    std::string label;
    std::size_t least_digits = 1;
    std::optional<int> decimals;  ///< empty unless it rounds
    int thousands_dropped = 0;
    bool puts_digits_within = false;
    bool shows_zero = true;
    bool is_white = false;
  };

  const Section& section_for(double number) const;

  std::vector<Section> sections_;
};

}  // namespace documents
