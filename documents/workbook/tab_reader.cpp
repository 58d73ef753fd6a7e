#include "documents/workbook/tab_reader.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"

namespace documents {
namespace {

constexpr std::int32_t kMostRows = 1'048'576;
constexpr std::size_t kMostAreasInRow = 1024;
constexpr std::size_t kMostCellsCovered = 8 * kMostHeadings;

constexpr std::string_view kNoValueSaved =
    "is a formula that was saved without its value. Open the workbook and save it again, once it has been "
    "calculated.";
constexpr std::string_view kZeroUnseen =
    "is shown as a blank, since the sheet hides zeros. Let it show them, or clear the cell.";
constexpr std::string_view kMergedSideways =
    "is merged with the cell on its left. Give each column a cell of its own.";
constexpr std::string_view kUnderRule =
    "may be struck through, hidden or rewritten by a conditional format. Take that rule off the sheet.";

/// Cells beyond the widest list share one place, which is enough to tell that there are some.
Cell& cell_at(Row& row, std::int32_t column) {
  const std::size_t at = std::min(static_cast<std::size_t>(column), kMostHeadings);
  if (at >= row.cells.size()) row.cells.resize(at + 1);
  return row.cells[at];
}

}  // namespace

Workbook::TabReader::TabReader(const Workbook& book, Zip::Stream part,
                               std::shared_ptr<const TabLayout> layout)
    : book_(book), xml_(std::move(part)), layout_(std::move(layout)) {}

std::optional<Row> Workbook::TabReader::next() {
  try {
    for (auto event = xml_.next(); event.kind != XmlReader::Event::Kind::kFinish; event = xml_.next()) {
      if (event.starts("row")) return read_row(event);
      if (event.ends("sheetData")) break;
    }
    return std::nullopt;
  } catch (const std::runtime_error& error) {
    book_.refuse(error);
  }
}

Row Workbook::TabReader::read_row(const XmlReader::Event& start) {
  std::optional<std::int32_t> number = base::parse_number<std::int32_t>(start["r"]);
  const std::int32_t next_row = last_row_ + 1;
  Row row{.is_hidden = start.is_yes("hidden") ||
                       (start["ht"].empty() ? layout_->has_flat_rows : is_flat(start["ht"], kLeastHeight))};
  std::size_t bytes = 0;
  const auto count = [&](const Cell& cell) {
    check_size(bytes += cell.text.size() + cell.label.size(), kLongestRowBytes, "bytes in a row");
  };
  std::int32_t next_column = 0;
  for (auto event = xml_.next(); !event.ends("row"); event = xml_.next()) {
    if (!event.starts("c")) continue;
    const Place place = Place::parse(event["r"], {number.value_or(next_row), next_column});
    if (place.column < next_column || place.row != number.value_or(place.row))
      throw std::runtime_error(fmt::format("row {} has cells out of order", place.row));
    number = place.row;
    check_size(static_cast<std::size_t>(next_column = place.column + 1), kMostColumns, "columns");
    if (Cell cell = read_cell(event, place); !cell.text.empty())
      count(cell_at(row, place.column) = std::move(cell));
  }
  if (number.value_or(next_row) <= last_row_)
    throw std::runtime_error(fmt::format("its rows are out of order after row {}", last_row_));
  row.number = last_row_ = number.value_or(next_row);
  check_size(static_cast<std::size_t>(last_row_), kMostRows, "rows");
  width_ = std::max(width_, row.cells.size());
  open_areas(row.number);
  std::size_t covered = 0;
  for (OpenArea& open : open_) {
    check_size(covered += apply(open, row), kMostCellsCovered, "merged cells in a row");
    if (open.area.first.row < row.number) count(open.first);
  }
  for (std::size_t at = 0; at < row.cells.size(); ++at)
    row.cells[at].is_in_hidden_column = layout_->hidden_columns[at];
  return row;
}

Cell Workbook::TabReader::read_cell(const XmlReader::Event& start, Place place) {
  const CellText stored = read_cell_text(xml_, "c");
  const std::string_view type = start["t"];
  if (!stored.formula_range.empty()) {
    open_.push_back({Area(stored.formula_range, Area::Kind::kFormula)});
    check_size(open_.size(), 2 * kMostAreasInRow, "array formulas in a row");
  }
  if (stored.has_formula || is_filled_by_formula(place)) {
    // A writer that calculates nothing stores no value, or stores 0 and asks for a calculation on opening.
    const std::string_view value = stored.value ? base::trim(*stored.value) : "";
    const bool is_missing = stored.value ? value.empty() && type != "str" : !stored.text;
    const bool is_stand_in = stored.value && value.find_first_not_of("0.") == std::string_view::npos;
    if (is_missing || (is_stand_in && (book_.awaits_calculation_ || layout_->awaits_calculation)))
      return {std::string(kNotCalculated), kNoValueSaved};
  }
  Cell cell = show(start, stored, place);
  cell.text = tidy_cell(std::move(cell.text));
  if (cell.doubt.empty()) cell.doubt = book_.styles_.doubt(start["s"]);
  return cell;
}

Cell Workbook::TabReader::show(const XmlReader::Event& start, const CellText& stored, Place place) const {
  const std::string_view type = start["t"];
  const NumberFormat& format = book_.styles_.format(start["s"]);
  // Some writers give both <v> and <is>. The type says which of them is shown.
  const bool is_inline = stored.text && (type == "inlineStr" || !stored.value);
  const std::string_view value = stored.value ? base::trim(*stored.value) : "";
  if (!is_inline && type == "b") return {value == "1" || value == "true" ? "TRUE" : "FALSE"};
  if (!is_inline && (type.empty() || type == "n")) {
    Cell number = format.show(value, book_.counts_from_1904_);
    if (layout_->hides_zeros && value == "0") number.doubt = kZeroUnseen;
    return number;
  }
  Cell text{is_inline ? *stored.text : std::string(value), is_inline ? stored.doubt : ""};
  if (!is_inline && type == "s" && !value.empty()) text = book_.shared_text(value, place.row);
  format.show_text(text);
  return text;
}

bool Workbook::TabReader::is_filled_by_formula(Place place) const {
  return std::ranges::any_of(open_, [&](const OpenArea& open) {
    const Area& area = open.area;
    return area.kind == Area::Kind::kFormula && place.row <= area.last.row &&
           place.column >= area.first.column && place.column <= area.last.column;
  });
}

void Workbook::TabReader::open_areas(std::int64_t row) {
  std::erase_if(open_, [&](const OpenArea& open) { return open.area.last.row < row; });
  const std::deque<Area>& areas = layout_->areas;
  for (; areas_met_ < areas.size() && areas[areas_met_].first.row <= row; ++areas_met_) {
    if (areas[areas_met_].last.row >= row) open_.push_back({areas[areas_met_]});
    check_size(open_.size(), kMostAreasInRow, "merged ranges in a row");
  }
}

std::size_t Workbook::TabReader::apply(OpenArea& open, Row& row) const {
  const Area& area = open.area;
  const std::int32_t last = std::min(area.last.column, static_cast<std::int32_t>(width_) - 1);
  for (std::int32_t column = area.first.column; column <= last; ++column) {
    Cell& cell = cell_at(row, column);
    if (area.kind == Area::Kind::kConditional) {
      if (!cell.text.empty() && cell.doubt.empty()) cell.doubt = kUnderRule;
    } else if (area.kind == Area::Kind::kConditionalZeros) {
      if (cell.text.starts_with('0') && cell.text.find_first_not_of("0.") == std::string::npos)
        cell.doubt = kUnderRule;
    } else if (area.kind == Area::Kind::kFormula) {
      if (cell.text.empty() && book_.awaits_calculation_) cell = {std::string(kNotCalculated), kNoValueSaved};
    } else if (column > area.first.column) {
      // Whatever a covered cell holds is not shown.
      cell = {.doubt = open.first.text.empty() ? "" : kMergedSideways, .merge = Cell::Merge::kFromLeft};
    } else if (row.number == area.first.row) {
      open.first = cell;
    } else {
      cell = open.first;
      cell.merge = Cell::Merge::kFromAbove;
    }
  }
  return static_cast<std::size_t>(std::max(last + 1 - area.first.column, 0));
}

}  // namespace documents
