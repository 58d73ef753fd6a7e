#pragma once

#include "documents/lists/layout.h"

namespace documents::lists {

/// A list of meters, from CSV or .xlsx, read a row at a time. Its cells go by the fields of headings.h.
class Sheet {
 public:
  /// Throws if no column holds meters, or two mean the same.
  Sheet(const std::filesystem::path& file, const Hints& hints);

  /// Moves to the next row that is not blank, or returns false after the last. Throws if the file is damaged.
  bool next();
  std::int64_t row() const { return table_.rows->row(); }

  /// Returns "a total" or "the header again" for a row that is no meter's, and otherwise empty text.
  std::string_view reason_to_skip() const;

  /// Throws if the row may not mean what its cells seem to say.
  void check_shape() const;

  /// The heading of a column that is not read, has a value in this row, and looks like a subject that no
  /// other column gives. Empty if there is none.
  std::string_view unread_likeness_of(std::string_view subject) const;

  /// Returns the present row's cell for a field, which is empty if the list has no such column.
  std::string_view operator[](std::string_view field) const;
  std::string_view heading(std::string_view field) const;

  // The headings, and the present row's cells, of the columns that are not read.
  std::vector<std::string> other_headings() const;
  std::vector<std::string> other_cells() const;

 private:
  struct Column {
    std::size_t at;
    Meaning meaning;
  };

  void assign_columns(const Hints& hints);
  bool gives(std::string_view subject) const;
  std::string_view cell(std::size_t at) const { return at < cells_.size() ? cells_[at] : std::string_view(); }
  void check_split_amount(const Column& other) const;

  Table table_;
  std::map<std::string_view, std::size_t> fields_;
  std::vector<Column> others_;
  std::vector<std::string> cells_;
};

}  // namespace documents::lists
