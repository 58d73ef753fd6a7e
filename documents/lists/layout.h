#pragma once

#include <filesystem>
#include <map>
#include <memory>

#include "documents/lists/headings.h"
#include "documents/workbook.h"

// Finding the table in a file: its sheet or separator, and its header.

namespace documents::lists {

/// What a user says about a list that cannot be understood without it.
struct Hints {
  /// Takes "HEADING=FIELD". Throws if the field is none of ours.
  void add_column(std::string_view mapping);
  /// Returns what meaning_of() does, unless the user has said otherwise.
  Meaning meaning(std::string_view heading) const;

  std::map<std::string, std::string_view> columns;  ///< fields by heading_key()
  std::string sheet;
};

/// A table that has been read up to its first row of meters.
struct Table {
  std::unique_ptr<Workbook> workbook;  ///< null for CSV
  std::unique_ptr<RowReader> rows;
  std::vector<std::string> headings;          ///< just "meter" for a list of bare numbers
  bool has_text_above_first_heading = false;  ///< such text may be the heading, in a merged cell
};

/// Reads CSV or .xlsx. Throws if no column holds meters, with the headings that it saw.
Table open_table(const std::filesystem::path& file, const Hints& hints);

}  // namespace documents::lists
