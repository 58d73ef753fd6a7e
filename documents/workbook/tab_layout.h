#pragma once

#include <bitset>
#include <deque>

#include "documents/workbook/styles.h"

namespace documents {

/// A cell's place. Rows count from 1, and columns from 0.
struct Place {
  /// Takes "C7". What it leaves out, as "C" does the row, is taken from `otherwise`.
  static Place parse(std::string_view reference, Place otherwise);

  std::int32_t row = 0;
  std::int32_t column = 0;
};

/// A rectangle of cells that show something else than each of them holds.
struct Area {
  enum class Kind : std::uint8_t {
    kMerged,
    kConditional,       ///< a conditional format may change what they seem to say
    kConditionalZeros,  ///< it may do so only where they are 0
    kFormula,           ///< the formula of the first fills them all
  };

  /// Takes "C7:D9", or "C7".
  Area(std::string_view reference, Kind of_kind);

  Place first;
  Place last;
  Kind kind;
};

/// All that a sheet says outside its cells. Some of that comes after them, so it takes a reading of its own.
struct TabLayout {
  TabLayout(Zip::Stream part, const Styles& styles);

  std::bitset<kMostColumns> hidden_columns;
  std::deque<Area> areas;      ///< in order of their first row
  bool has_flat_rows = false;  ///< whether a row that gives no height has none
  bool hides_zeros = false;
  bool awaits_calculation = false;
};

// Nothing can be read in less than so many points, or so many characters.
inline constexpr double kLeastHeight = 3;
inline constexpr double kLeastWidth = 1;

/// Whether a row's height or a column's width is given, and is less than `least`.
bool is_flat(std::string_view size, double least);

}  // namespace documents
