#include "documents/lists/layout.h"

#include <algorithm>
#include <fstream>
#include <utility>

#include <fmt/core.h>

#include "base/text.h"
#include "documents/csv_reader.h"
#include "documents/lists/cells.h"
#include "documents/lists/questions/question.h"
#include "documents/unicode.h"
#include "documents/workbook/workbook.h"

namespace documents::lists {
namespace {

using Texts = std::vector<std::string>;
using OpenRows = decltype(Table::open);

constexpr int kDeepestHeaderRow = 100;

constexpr std::size_t kMostHeadingsShown = 30;
constexpr std::size_t kLongestTitleBytes = 1024;

/// One way to read the file, a sheet or a separator, and what its first rows then show.
struct Reading {
  auto rank() const { return std::tuple(score, unnamed_meters.has_value(), widest_row.size()); }

  OpenRows open;
  std::string sheet;
  std::ptrdiff_t score = 0;     ///< of the best header
  std::int64_t header_row = 0;  ///< 0 for bare numbers
  std::optional<std::size_t> unnamed_meters;
  Texts widest_row;  ///< its cells that are not blank
  std::string damage;
};

Texts texts_of(const Row& row) {
  Texts texts(row.cells.size());
  std::ranges::transform(row.cells, texts.begin(), &Cell::text);
  while (!texts.empty() && texts.back().empty()) texts.pop_back();
  return texts;
}

/// How many of the texts are headings of ours; 0 unless one is for meters. A title may hold the word "Meter"
/// alone, but only the header has more of our words.
std::ptrdiff_t header_score(const Texts& texts, const Hints& hints) {
  std::ptrdiff_t score = 0;
  bool has_meters = false;
  for (const Meaning& meaning : hints.meanings(texts)) {
    if (meaning.sureness < Meaning::Sureness::kCandidate) continue;
    ++score;
    has_meters = has_meters || subject_of(meaning.field) == "meter";
  }
  return has_meters ? score : 0;
}

/// It need not be a right one, so that a wrong one is named and not taken for a title.
bool looks_like_meter_number(std::string_view cell) {
  constexpr std::ptrdiff_t kFewestDigits = 6;
  const std::string text = with_plain_digits(std::string(cell));
  return text.find_first_not_of("0123456789 -.E+'=\"#") == std::string::npos &&
         std::ranges::count_if(text, [](char c) { return c >= '0' && c <= '9'; }) >= kFewestDigits;
}

/// If this is the first row that has a meter, the one before may be a header whose words are not ours.
void guess_header(const Texts& texts, const Row& before, const Hints& hints, Reading& reading) {
  if (reading.score > 0 || reading.unnamed_meters || std::ranges::none_of(texts, is_meter_number) ||
      std::ranges::any_of(before.cells, looks_like_meter_number, &Cell::text))
    return;
  const std::vector<Meaning> meanings = hints.meanings(texts_of(before));
  for (std::size_t at = 0; at < std::min(texts.size(), meanings.size()); ++at) {
    if (!is_meter_number(texts[at]) || before[at].text.empty() ||
        meanings[at].sureness == Meaning::Sureness::kGiven)
      continue;
    reading.header_row = before.number;
    reading.unnamed_meters = at;
    return;
  }
}

Reading look_at(OpenRows open, const Hints& hints) {
  Reading reading{std::move(open)};
  bool is_bare = false;
  try {
    const std::unique_ptr<RowReader> rows = reading.open();
    Row before;
    for (std::optional<Row> row; (row = rows->next());) {
      Texts texts = texts_of(*row);
      texts.resize(std::min(texts.size(), kMostHeadings));
      if (const auto score = header_score(texts, hints); score > reading.score) {
        reading.score = score;
        reading.header_row = row->number;
        reading.unnamed_meters.reset();
      }
      guess_header(texts, before, hints, reading);
      const bool starts_in_first_cell = looks_like_meter_number((*row)[0].text);
      std::erase(texts, "");
      if (reading.widest_row.empty()) is_bare = starts_in_first_cell && texts.size() == 1;
      if (texts.size() > reading.widest_row.size()) reading.widest_row = texts;
      if (row->number >= kDeepestHeaderRow) break;
      if (!texts.empty()) before = std::move(*row);
    }
  } catch (const std::runtime_error& error) {
    reading.damage = error.what();  // perhaps only with this separator
  }
  if (reading.score == 0 && is_bare && reading.widest_row.size() == 1) return {reading.open, "", 1};
  return reading;
}

/// Looks at the sheets that are shown, or at the one that is named. Only one may hold meters.
Reading best_sheet(const std::filesystem::path& file, const Hints& hints) {
  const auto book = std::make_shared<Workbook>(file);
  std::optional<Reading> best;
  Texts all;
  Texts with_meters;
  for (const Workbook::Tab& tab : book->tabs()) {
    all.push_back(tab.name);
    if (hints.sheet.empty() ? tab.is_hidden : base::to_lower(tab.name) != base::to_lower(hints.sheet))
      continue;
    Reading reading = look_at([book, &tab] { return book->read(tab); }, hints);
    if (!reading.damage.empty()) throw std::runtime_error(reading.damage);
    if (reading.score > 0 || (reading.unnamed_meters && tab.is_active)) with_meters.push_back(tab.name);
    reading.sheet = tab.name;
    if (!best || reading.rank() > best->rank()) best = std::move(reading);
  }
  if (!best) {
    const std::string cause =
        hints.sheet.empty() ? "Every sheet is hidden." : "No sheet is " + in_quotes(hints.sheet) + '.';
    throw Unclear({{cause, "", all}});
  }
  if (with_meters.size() > 1) throw Unclear({{"Several sheets list meters.", "", with_meters}});
  return *best;
}

Reading best_separator(const std::filesystem::path& file, const Hints& hints) {
  std::vector<Reading> readings;
  for (const char separator : {',', ';', '\t', '|'})
    readings.push_back(look_at([=] { return std::make_unique<CsvReader>(file, separator); }, hints));
  const auto best = std::ranges::max_element(readings, {}, &Reading::score);
  return best->score > 0 ? *best : *std::ranges::max_element(readings, {}, &Reading::rank);
}

[[noreturn]] void refuse_headings(const std::filesystem::path& file, const Reading& reading) {
  std::string advice = reading.damage;
  if (std::ranges::any_of(reading.widest_row, looks_like_meter_number)) {
    advice += " Add a first row that names each column.";
  } else if (!reading.widest_row.empty()) {
    Texts shown(std::min(reading.widest_row.size(), kMostHeadingsShown));
    std::transform(reading.widest_row.begin(), reading.widest_row.begin() + std::ssize(shown), shown.begin(),
                   in_quotes);
    advice +=
        fmt::format(" Its headings seem to be {}. Say which holds the meters, with --column 'HEADING=meter'.",
                    base::join(shown, ", "));
  }
  throw std::runtime_error(
      fmt::format("{} has no header row with a column of meters. {}", file.string(), base::trim(advice)));
}

/// A header may have two rows. "New" then holds for the parts of the key from there to the next such word.
void join_row_above(const Row& above, Texts& headings) {
  std::string group;
  for (std::size_t at = 0; at < headings.size(); ++at) {
    const std::string& text = above[at].text;
    const std::string_view field = meaning_of(headings[at]).field;
    if (text == headings[at] && !text.empty()) {
      group.clear();  // one merged cell
    } else if (!text.empty() && above[at].doubt.empty()) {
      const Words words = words_of(text);
      group = is_old_or_new(words) && is_key_part(field) ? words.front() : "";
      if (subject_of(field) == "amount" && is_plain_amount(words) &&
          (unit_mentioned(words) != nullptr || service_named(words).any()))
        headings[at].insert(0, text + ' ');
    }
    if (!group.empty() && is_among(field, "sgc krn ti")) headings[at].insert(0, group + ' ');
  }
}

/// Units may have a row of their own below the header, which is then a part of it. A dash stands for none.
void join_row_below(const Row& below, Table& table) {
  Texts texts = texts_of(below);
  for (std::string& text : texts) {
    if (text.find_first_not_of('-') == std::string::npos) text.clear();
  }
  const auto is_unit = [](const std::string& text) { return text.empty() || has_unit_alone(words_of(text)); };
  if (texts.empty() || texts.size() > table.headings.size() || below.is_hidden ||
      !std::ranges::all_of(texts, is_unit))
    return;
  for (std::size_t at = 0; at < texts.size(); ++at) {
    if (!texts[at].empty() && heading_key(texts[at]) != heading_key(table.headings[at]))
      table.headings[at] += ' ' + texts[at];
  }
  table.header.number = below.number;
}

void check_header(const Table& table) {
  const std::int64_t row = table.header.number;
  if (table.header.is_hidden)
    throw std::runtime_error(fmt::format("Row {} is the header, and it is hidden. Show it.", row));
  if (table.headings.size() > kMostHeadings)
    throw std::runtime_error(
        fmt::format("Row {} has more than the limit of {} headings.", row, kMostHeadings));
  for (const Cell& cell : table.header.cells) {
    if (cell.text == kNotCalculated)
      throw std::runtime_error(fmt::format("A heading in row {} {}", row, cell.doubt));
  }
}

/// Rows above the header are taken for titles, so none may have a meter in the meters' column.
void check_titles(const Table& table, const Hints& hints) {
  const std::vector<Meaning> meanings = hints.meanings(table.headings);
  const std::unique_ptr<RowReader> rows = table.open();
  for (std::optional<Row> row; (row = rows->next()) && row->number < table.header.number;) {
    for (std::size_t at = 0; at < meanings.size(); ++at) {
      if (subject_of(meanings[at].field) != "meter" || !is_meter_number((*row)[at].text)) continue;
      throw std::runtime_error(fmt::format(
          "Row {} has a meter, but stands above the header in row {}. Keep one header, above all the meters.",
          row->number, table.header.number));
    }
  }
}

}  // namespace

std::unique_ptr<RowReader> Table::read() const {
  std::unique_ptr<RowReader> rows = open();
  for (std::int64_t at = 0; at < header.number;) at = rows->next().value_or(header).number;
  return rows;
}

Table find_table(const std::filesystem::path& file, const Hints& hints) {
  std::string start(4, '\0');
  std::ifstream(file, std::ios::binary).read(start.data(), std::ssize(start));
  if (start == "\xD0\xCF\x11\xE0") {
    throw std::runtime_error(file.string() +
                             " is an old workbook, or has a password. Save the list as plain .xlsx or CSV.");
  }
  const Reading best = is_zip(start) ? best_sheet(file, hints) : best_separator(file, hints);
  if (best.score == 0 && !best.unnamed_meters) refuse_headings(file, best);
  Table table{.open = best.open,
              .headings = {"meter"},
              .sheet = best.sheet,
              .title = best.sheet,
              .unnamed_meters = best.unnamed_meters};
  if (best.header_row == 0) return table;
  Row above;
  const std::unique_ptr<RowReader> rows = table.open();
  while (table.header.number < best.header_row) {
    if (table.title.size() < kLongestTitleBytes && !table.header.is_hidden)
      table.title += '\n' + base::join(texts_of(table.header), " ");
    above = std::exchange(table.header, rows->next().value_or(Row{best.header_row}));
  }
  table.title = base::trim(table.title);
  table.headings = texts_of(table.header);
  for (std::size_t at = 0; at < table.headings.size(); ++at) {
    if (!table.header[at].label.empty()) table.headings[at] += ' ' + table.header[at].label;
  }
  check_header(table);
  table.has_text_above_first_heading = !above[0].text.empty();
  if (above.number + 1 == table.header.number && !above.is_hidden) join_row_above(above, table.headings);
  check_titles(table, hints);
  if (const std::optional<Row> below = rows->next()) join_row_below(*below, table);
  return table;
}

}  // namespace documents::lists
