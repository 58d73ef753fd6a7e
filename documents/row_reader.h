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

  /// Its cells, each through tidy_cell(). Empty after the last. Throws if the file is damaged.
  virtual std::optional<std::vector<std::string>> next() = 0;

  /// The number that a spreadsheet shows beside the latest row.
  virtual std::int64_t row() const = 0;
  /// Whether a spreadsheet would not show that row.
  virtual bool is_hidden() const { return false; }
  /// Whether a comma in that cell of the row, if someone had typed one, would have started a new cell.
  virtual bool splits_at_comma(std::size_t /*cell*/) const { return false; }
};

/// Without white space at either end, byte-order marks or zero-width spaces, and with plain spaces for
/// no-break ones.
std::string tidy_cell(std::string cell);

}  // namespace documents
