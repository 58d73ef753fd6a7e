#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace documents {

inline constexpr std::size_t kLongestRowBytes = 65'536;

/// Reads a table of any length, a row at a time.
class RowReader {
 public:
  virtual ~RowReader() = default;

  /// Returns the next row's cells, through tidy_cell(), or nothing at the end. Throws if the file is damaged.
  virtual std::optional<std::vector<std::string>> next() = 0;

  /// The number that a spreadsheet shows beside the latest row.
  virtual std::int64_t row() const = 0;
  /// Whether a spreadsheet would hide the latest row.
  virtual bool is_hidden() const { return false; }
  /// Whether a comma typed into this cell of the latest row would have started a new cell.
  virtual bool splits_at_comma(std::size_t /*cell*/) const { return false; }
};

/// Drops white space at either end, byte-order marks and zero-width spaces, and makes no-break spaces plain.
std::string tidy_cell(std::string cell);

}  // namespace documents
