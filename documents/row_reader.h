#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace documents {

inline constexpr std::size_t kLongestRowBytes = 65'536;
inline constexpr std::size_t kMostColumns = 16'384;
inline constexpr std::size_t kMostHeadings = 1024;

/// The text of a formula's cell whose value was never worked out.
inline constexpr std::string_view kNotCalculated = "#NOT CALCULATED";
/// The doubt of a cell that has a line through it.
inline constexpr std::string_view kStruckThrough =
    "is struck through. If it is not meant, delete it. If it is, take the line off.";

/// What a cell holds, and how the screen of a spreadsheet differs from that.
struct Cell {
  enum class Merge : std::uint8_t { kNone, kFromAbove, kFromLeft };

  std::string text;  ///< it has been through tidy_cell()
  /// Why a person may not have seen `text`, and the mend. It goes on from the cell's name, as in "is struck
  /// through. Delete it". It is empty if there is no doubt, and otherwise a constant.
  std::string_view doubt;
  std::string label;  ///< what the format shows beside a number, such as "litres" or "$"
  /// The number on the screen, where the format rounds or scales the one in `text`.
  std::optional<double> shown;
  Merge merge = Merge::kNone;
  bool is_in_hidden_column = false;
  bool splits_at_comma = false;  ///< whether a comma typed into it would have started a new cell
};

struct Row {
  /// Returns a blank cell for a place beyond the last.
  const Cell& operator[](std::size_t at) const;
  /// Whether no cell has text of its own, as opposed to that of a merged cell above.
  bool is_blank() const;

  std::int64_t number = 0;  ///< the number that a spreadsheet shows beside it
  std::vector<Cell> cells;
  bool is_hidden = false;
};

/// Reads a table of any length, a row at a time.
class RowReader {
 public:
  virtual ~RowReader() = default;

  /// Returns the next row, or nothing at the end. Throws if the file is damaged.
  virtual std::optional<Row> next() = 0;
};

/// Drops white space at either end and characters that take no room, and makes no-break spaces plain.
std::string tidy_cell(std::string cell);

}  // namespace documents
