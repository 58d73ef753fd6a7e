#include "documents/row_reader.h"

#include <algorithm>

#include "base/text.h"
#include "documents/unicode.h"

namespace documents {

const Cell& Row::operator[](std::size_t at) const {
  static const Cell kBlank;
  return at < cells.size() ? cells[at] : kBlank;
}

bool Row::is_blank() const {
  return std::ranges::all_of(
      cells, [](const Cell& cell) { return cell.text.empty() || cell.merge == Cell::Merge::kFromAbove; });
}

std::string tidy_cell(std::string cell) { return std::string(base::trim(without_unseen(std::move(cell)))); }

}  // namespace documents
