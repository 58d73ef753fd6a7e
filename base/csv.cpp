#include "base/csv.h"

#include <algorithm>

#include "base/text.h"

namespace base {
namespace {

bool is_one_of(char c, std::string_view characters) { return characters.find(c) != std::string_view::npos; }

bool is_negative_number(std::string_view cell) {
  return cell.starts_with('-') && cell.find_first_not_of("0123456789.", 1) == std::string_view::npos;
}

std::string csv_cell(const std::string& text) {
  if (is_negative_number(text)) return text;
  std::string cell;
  bool may_start_a_cell = true;  // also in mid-text, for a spreadsheet that splits at other separators
  for (const char c : text) {
    if (may_start_a_cell && is_one_of(c, "=+-@")) cell += '\'';
    if (c == '"') cell += '"';
    cell += c;
    may_start_a_cell = is_one_of(c, ",;\t\r\n") || (may_start_a_cell && is_one_of(c, " \""));
  }
  return cell.find_first_of("\",;\t\r\n") == std::string::npos ? cell : '"' + cell + '"';
}

}  // namespace

std::string csv_line(const std::vector<std::string>& cells) {
  std::vector<std::string> written(cells.size());
  std::ranges::transform(cells, written.begin(), csv_cell);
  return join(written, ",") + "\r\n";
}

std::string with_dashes(std::string_view digits) {
  std::string grouped = in_groups_of_four(digits);
  std::ranges::replace(grouped, ' ', '-');
  return grouped;
}

}  // namespace base
