#include "documents/lists/layout.h"

#include <algorithm>
#include <fstream>
#include <functional>

#include <fmt/core.h>

#include "base/text.h"
#include "documents/csv_reader.h"

namespace documents::lists {
namespace {

using Cells = std::vector<std::string>;
using OpenRows = std::function<std::unique_ptr<RowReader>()>;

constexpr int kDeepestHeaderRow = 100;
constexpr std::size_t kMostHeadingsShown = 30;

/// One way to read the file, a sheet or a separator, and what its first rows then show.
struct Reading {
  OpenRows open;
  std::ptrdiff_t score = 0;     ///< of the best header
  std::int64_t header_row = 0;  ///< 0 for bare numbers
  Cells widest_row;             ///< its cells that are not blank
  std::string damage;
};

/// How many of the cells are headings of ours; 0 unless one is for meters. A title may hold the word "Meter"
/// alone, but only the header has more of our words.
std::ptrdiff_t header_score(const Cells& cells, const Hints& hints) {
  std::ptrdiff_t score = 0;
  bool has_meters = false;
  for (const std::string& cell : cells) {
    const Meaning meaning = hints.meaning(cell);
    if (meaning.sureness < Meaning::Sureness::kCustom) continue;
    ++score;
    has_meters = has_meters || subject_of(meaning.field) == "meter";
  }
  return has_meters ? score : 0;
}

/// It need not be a right one, so that a wrong one is named and not taken for a title.
bool looks_like_meter_number(std::string_view cell) {
  constexpr std::ptrdiff_t kFewestDigits = 6;
  return cell.find_first_not_of("0123456789 -.E+'=\"") == std::string_view::npos &&
         std::ranges::count_if(cell, [](char c) { return c >= '0' && c <= '9'; }) >= kFewestDigits;
}

Reading look_at(OpenRows open, const Hints& hints) {
  Reading reading{std::move(open)};
  bool is_bare = false;
  try {
    const std::unique_ptr<RowReader> rows = reading.open();
    for (std::optional<Cells> cells; rows->row() < kDeepestHeaderRow && (cells = rows->next());) {
      if (const auto score = header_score(*cells, hints); score > reading.score) {
        reading.score = score;
        reading.header_row = rows->row();
      }
      const bool starts_in_first_cell = !cells->empty() && looks_like_meter_number(cells->front());
      std::erase(*cells, "");
      if (reading.widest_row.empty()) is_bare = starts_in_first_cell && cells->size() == 1;
      if (cells->size() > reading.widest_row.size()) reading.widest_row = std::move(*cells);
    }
  } catch (const std::runtime_error& error) {
    reading.damage = error.what();  // perhaps only with this separator
  }
  if (reading.score == 0 && is_bare && reading.widest_row.size() == 1) reading.score = 1;
  return reading;
}

std::string quoted_list(const Cells& texts) {
  Cells shown;
  for (std::size_t at = 0; at < std::min(texts.size(), kMostHeadingsShown); ++at)
    shown.push_back(base::quote(texts[at]));
  return base::join(shown, ", ");
}

/// Those that are shown, or the one that is named. Only one may hold meters.
std::vector<Reading> look_at_sheets(const Workbook& book, const Hints& hints) {
  std::vector<Reading> readings;
  Cells all;
  Cells with_meters;
  for (const Workbook::Tab& tab : book.tabs()) {
    all.push_back(tab.name);
    if (hints.sheet.empty() ? tab.is_hidden : base::to_lower(tab.name) != base::to_lower(hints.sheet))
      continue;
    readings.push_back(look_at([&] { return book.read(tab); }, hints));
    if (!readings.back().damage.empty()) throw std::runtime_error(readings.back().damage);
    if (readings.back().score > 0) with_meters.push_back(tab.name);
  }
  if (readings.empty()) throw std::runtime_error("Give one of these as --sheet: " + quoted_list(all) + '.');
  if (with_meters.size() > 1)
    throw std::runtime_error("Several sheets list meters. Give one as --sheet: " + quoted_list(with_meters) +
                             '.');
  return readings;
}

[[noreturn]] void refuse_headings(const std::filesystem::path& file, const std::vector<Reading>& readings) {
  const Reading& widest =
      *std::ranges::max_element(readings, {}, [](const Reading& each) { return each.widest_row.size(); });
  std::string advice = widest.damage;
  if (std::ranges::any_of(widest.widest_row, looks_like_meter_number)) {
    advice += " Add a first row that names each column.";
  } else if (!widest.widest_row.empty()) {
    advice +=
        fmt::format(" Its headings seem to be {}. Say which holds the meters, with --column 'HEADING=meter'.",
                    quoted_list(widest.widest_row));
  }
  throw std::runtime_error(
      fmt::format("{} has no header row with a column of meters. {}", file.string(), base::trim(advice)));
}

}  // namespace

void Hints::add_column(std::string_view mapping) {
  const std::size_t sign = mapping.rfind('=');
  const std::string wanted = sign == std::string_view::npos ? "" : heading_key(mapping.substr(sign + 1));
  const auto field = std::ranges::find(field_names(), wanted, heading_key);
  if (field == field_names().end() || heading_key(mapping.substr(0, sign)).empty()) {
    throw std::runtime_error(fmt::format("--column is {}; give HEADING=FIELD, where FIELD is one of {}.",
                                         base::quote(mapping), base::join(field_names(), ", ")));
  }
  columns[heading_key(mapping.substr(0, sign))] = *field;
}

Meaning Hints::meaning(std::string_view heading) const {
  const auto given = columns.find(heading_key(heading));
  return given == columns.end() ? meaning_of(heading) : Meaning{given->second, Meaning::Sureness::kGiven};
}

Table open_table(const std::filesystem::path& file, const Hints& hints) {
  std::string start(4, '\0');
  std::ifstream(file, std::ios::binary).read(start.data(), std::ssize(start));
  if (start == "\xD0\xCF\x11\xE0") {
    throw std::runtime_error(file.string() +
                             " is an old workbook, or has a password. Save the list as plain .xlsx or CSV.");
  }
  Table table;
  std::vector<Reading> readings;
  if (is_zip(start)) {
    table.workbook = std::make_unique<Workbook>(file);
    readings = look_at_sheets(*table.workbook, hints);
  } else {
    for (const char separator : {',', ';', '\t', '|'})
      readings.push_back(look_at([=] { return std::make_unique<CsvReader>(file, separator); }, hints));
  }
  const Reading& best = *std::ranges::max_element(readings, {}, &Reading::score);
  if (best.score == 0) refuse_headings(file, readings);
  table.rows = best.open();
  table.headings = {"meter"};
  while (table.rows->row() < best.header_row) {
    table.has_text_above_first_heading =
        table.rows->row() > 0 && !table.headings.empty() && !table.headings.front().empty();
    table.headings = table.rows->next().value();
  }
  while (table.headings.back().empty()) table.headings.pop_back();
  return table;
}

}  // namespace documents::lists
