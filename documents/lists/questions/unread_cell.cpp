#include "documents/lists/questions/unread_cell.h"

#include <fmt/core.h>

#include "documents/unicode.h"

namespace documents::lists {
namespace {

std::string called(const Column& column) {
  return column.heading.empty() ? "first column" : "column " + in_quotes(column.heading);
}

}  // namespace

Question about(const Column& column, std::string text, std::vector<std::string> fields) {
  if (pasteable(column.heading).empty()) return {text + " Name that column in the header row."};
  fields.emplace_back(kOther);
  return {std::move(text), pasteable(column.heading), std::move(fields)};
}

UnreadCell::UnreadCell(const Sheet& in_sheet, const Column& in_column)
    : sheet(in_sheet), column(in_column), text(sheet.row()[column.at].text), words(words_of(text)) {}

std::string UnreadCell::finding() const {
  return fmt::format("The {} has {} in row {}", called(column), in_quotes(text), sheet.row().number);
}

std::string UnreadCell::is_it(std::string_view what) const {
  return fmt::format("Is the {} {}? It has {} in row {}", called(column), what, in_quotes(text),
                     sheet.row().number);
}

Question UnreadCell::about_doubt(std::string_view start) const {
  return about(column, fmt::format("{}, which {}", start, sheet.row()[column.at].doubt));
}

bool UnreadCell::has_digits() const {
  return with_plain_digits(text).find_first_of("0123456789") != std::string::npos;
}

}  // namespace documents::lists
