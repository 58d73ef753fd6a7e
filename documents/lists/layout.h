#pragma once

#include <filesystem>
#include <functional>
#include <memory>

#include "documents/lists/hints.h"
#include "documents/row_reader.h"

// Finding the table in a file: its sheet or separator, and its header.

namespace documents::lists {

struct Table {
  /// Starts a reading at the first row below the header.
  std::unique_ptr<RowReader> read() const;

  std::function<std::unique_ptr<RowReader>()> open;  ///< starts a reading at the top
  Row header;                                        ///< its number is 0 for a list of bare numbers
  /// Those of the header, with any word above or below that changes them, as "New" or "litres" does. Bare
  /// numbers have "meter".
  std::vector<std::string> headings;
  bool has_text_above_first_heading = false;  ///< such text may be the heading, in a merged cell
  std::string sheet;                          ///< its name, in a workbook
  std::string title;  ///< the sheet's name, and a line for each of the first rows above the header
  /// If no heading is one for meters, the column that has their numbers.
  std::optional<std::size_t> unnamed_meters;
};

/// Reads CSV or .xlsx. Throws if no column holds meters, with the headings that it saw.
Table find_table(const std::filesystem::path& file, const Hints& hints);

}  // namespace documents::lists
