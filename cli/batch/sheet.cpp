#include "cli/batch/sheet.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"

namespace cli::batch {
namespace {

constexpr int kDeepestHeaderRow = 100;

/// Empty if the heading is none of ours. Case, spaces and punctuation do not count.
std::string_view column_for(std::string_view heading) {
  static const std::map<std::string_view, std::string_view> kColumns{{"meter", "meter"},
                                                                     {"meternumber", "meter"},
                                                                     {"meterno", "meter"},
                                                                     {"drn", "meter"},
                                                                     {"pan", "pan"},
                                                                     {"meterpan", "pan"},
                                                                     {"idrecord", "id_record"},
                                                                     {"sgc", "sgc"},
                                                                     {"supplygroup", "sgc"},
                                                                     {"supplygroupcode", "sgc"},
                                                                     {"krn", "krn"},
                                                                     {"keyrevision", "krn"},
                                                                     {"keyrevisionnumber", "krn"},
                                                                     {"ti", "ti"},
                                                                     {"tariffindex", "ti"},
                                                                     {"ea", "ea"},
                                                                     {"tct", "tct"},
                                                                     {"ken", "ken"},
                                                                     {"kwh", "kwh"},
                                                                     {"amountkwh", "kwh"},
                                                                     {"transferamount", "transfer_amount"},
                                                                     {"subclass", "subclass"},
                                                                     {"tosgc", "to_sgc"},
                                                                     {"tokrn", "to_krn"},
                                                                     {"toti", "to_ti"},
                                                                     {"newsgc", "to_sgc"},
                                                                     {"newkrn", "to_krn"},
                                                                     {"newti", "to_ti"}};
  std::string letters = base::to_lower(heading);
  std::erase_if(letters, [](char c) { return (c < 'a' || c > 'z') && (c < '0' || c > '9'); });
  const auto found = kColumns.find(letters);
  return found == kColumns.end() ? "" : found->second;
}

/// How many of the cells are headings of ours; 0 unless one is for meters.
std::ptrdiff_t header_score(const std::vector<std::string>& cells) {
  const auto is_for_meters = [](const std::string& cell) {
    const std::string_view column = column_for(cell);
    return column == "meter" || column == "pan" || column == "id_record";
  };
  if (std::ranges::none_of(cells, is_for_meters)) return 0;
  return std::ranges::count_if(cells, [](const std::string& cell) { return !column_for(cell).empty(); });
}

}  // namespace

Sheet::Sheet(const std::filesystem::path& file) {
  struct Header {
    std::ptrdiff_t score = 0;
    char separator = ',';
    std::int64_t row = 0;
  } best;
  std::string damage;
  for (const char separator : {',', ';', '\t', '|'}) {
    base::CsvReader reader(file, separator);
    try {
      for (std::optional<std::vector<std::string>> cells;
           reader.row() < kDeepestHeaderRow && (cells = reader.next());) {
        // A title may hold the word "Meter" alone, but only the header has more of our words.
        if (const auto score = header_score(*cells); score > best.score)
          best = {score, separator, reader.row()};
      }
    } catch (const std::runtime_error& error) {
      damage = error.what();  // perhaps only with this separator
    }
  }
  if (best.score == 0) {
    throw std::runtime_error(fmt::format(
        "{} has no header row with a column named meter, drn, pan or id_record. {}", file.string(), damage));
  }
  reader_.emplace(file, best.separator);
  while (row() < best.row) cells_ = reader_->next().value();
  read_header();
}

void Sheet::read_header() {
  for (std::size_t at = 0; at < cells_.size(); ++at) {
    if (cells_[at].empty()) continue;
    width_ = at + 1;
    const std::string_view column = column_for(cells_[at]);
    if (column.empty()) {
      ignored_.push_back(base::quote(cells_[at]));
    } else if (!columns_.emplace(column, at).second) {
      throw std::runtime_error(fmt::format("Row {}: the columns {} and {} both mean {}. Remove one.", row(),
                                           base::quote(cells_[columns_[column]]), base::quote(cells_[at]),
                                           column));
    }
  }
}

bool Sheet::next() {
  while (std::optional<std::vector<std::string>> cells = reader_->next()) {
    cells_ = std::move(*cells);
    while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
    if (!cells_.empty()) return true;
  }
  return false;
}

void Sheet::check_shape() const {
  if (cells_.size() <= width_) return;
  throw std::runtime_error(fmt::format(
      "it has {} cells under {} headings. In a file with commas, a decimal comma needs quotation marks.",
      cells_.size(), width_));
}

std::string_view Sheet::operator[](std::string_view column) const {
  const auto found = columns_.find(column);
  return found == columns_.end() || found->second >= cells_.size() ? std::string_view()
                                                                   : cells_[found->second];
}

}  // namespace cli::batch
