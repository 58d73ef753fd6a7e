#pragma once

#include <map>

#include "base/csv_reader.h"

namespace cli::batch {

/// A meter list, whose separator and header are found by looking for a column of meters.
class Sheet {
 public:
  /// Throws if there is no such column, or two columns mean the same.
  explicit Sheet(const std::filesystem::path& file);

  /// Moves to the next row that is not blank. False after the last.
  bool next();
  std::int64_t row() const { return reader_->row(); }

  /// Throws if the row's cells cannot be matched with the headings.
  void check_shape() const;

  /// A column goes by its name in the manual, whichever heading it has. Empty if there is none.
  std::string_view operator[](std::string_view column) const;

  /// Headings that mean nothing to us.
  const std::vector<std::string>& ignored() const { return ignored_; }

 private:
  void read_header();

  std::optional<base::CsvReader> reader_;
  std::map<std::string_view, std::size_t> columns_;
  std::size_t width_ = 0;  ///< up to the last heading
  std::vector<std::string> ignored_;
  std::vector<std::string> cells_;
};

}  // namespace cli::batch
