#pragma once

#include "documents/lists/columns.h"

namespace documents::lists {

inline constexpr std::string_view kTotal = "a total";

/// A list of meters, from CSV or .xlsx, read a row at a time. Its cells go by the fields of headings.h.
class Sheet {
 public:
  /// Goes through the whole list once. Throws Unclear if that raises questions, and std::runtime_error if
  /// the file is damaged or has no meters.
  Sheet(const std::filesystem::path& file, const Hints& hints, const Intent& intent);

  const Intent& intent() const { return intent_; }
  const Table& table() const { return table_; }
  const std::vector<Column>& columns() const { return columns_; }
  /// Returns the column that is read as a field, or null.
  const Column* column(std::string_view field) const;
  /// Says what is made of a column, as in "the tariff index" or "not used".
  std::string describe(const Column& column) const;
  /// A sentence for each column that an option overrides or that overrides one, and the like.
  const std::vector<std::string>& warnings() const { return warnings_; }

  /// Moves to the next row that is not blank, or returns false after the last.
  bool next();
  const Row& row() const { return row_; }

  /// For a row that is no meter's, returns what it is, such as kTotal. Otherwise returns empty text.
  std::string_view reason_to_skip() const;

  /// Throws if the row may not mean what its cells seem to say.
  void check_shape() const;

  /// Returns the present row's text for a field, which is empty if the list has no such column.
  std::string_view operator[](std::string_view field) const;

 private:
  Intent intent_;
  Table table_;
  std::vector<Column> columns_;
  std::map<std::string_view, std::size_t> fields_;  ///< places in `columns_`
  std::vector<std::string> warnings_;
  std::unique_ptr<RowReader> rows_;
  Row row_;
};

}  // namespace documents::lists
