#include "documents/workbook/tab_layout.h"

#include <algorithm>
#include <utility>

#include "base/text.h"

namespace documents {
namespace {

constexpr std::size_t kMostAreas = 500'000;
constexpr Place kLastPlace{INT32_MAX, kMostColumns - 1};

void set_width(const XmlReader::Event& columns, std::bitset<kMostColumns>& hidden) {
  const std::size_t first =
      std::max(base::parse_number<std::size_t>(columns["min"]).value_or(0), std::size_t{1});
  const std::size_t last =
      std::min(base::parse_number<std::size_t>(columns["max"]).value_or(0), kMostColumns);
  if (first > last) return;
  const auto these = ~std::bitset<kMostColumns>() >> (kMostColumns - (last - first + 1)) << (first - 1);
  hidden =
      columns.is_yes("hidden") || is_flat(columns["width"], kLeastWidth) ? hidden | these : hidden & ~these;
}

/// Reads on to the end of a conditional format's rule.
bool compares_with_zero(XmlReader& xml) {
  using enum XmlReader::Event::Kind;
  std::string formula;
  for (auto event = xml.next(); event.kind != kFinish && !event.ends("cfRule"); event = xml.next()) {
    if (event.kind == kText && formula.size() < 2) formula += base::trim(event.text);
  }
  return formula == "0";
}

}  // namespace

bool is_flat(std::string_view size, double least) {
  double number = least;
  std::from_chars(size.begin(), size.end(), number);
  return number < least;
}

Place Place::parse(std::string_view reference, Place otherwise) {
  std::size_t column = 0;
  const std::size_t digits = std::min(reference.find_first_of("0123456789"), reference.size());
  for (const char letter : base::to_upper(reference.substr(0, digits))) {
    if (letter != '$') column = column * 26 + static_cast<unsigned char>(letter - 'A') + 1;
    check_size(column, kMostColumns, "columns");
  }
  return {base::parse_number<std::int32_t>(reference.substr(digits)).value_or(otherwise.row),
          column == 0 ? otherwise.column : static_cast<std::int32_t>(column - 1)};
}

Area::Area(std::string_view reference, Kind of_kind) : kind(of_kind) {
  const std::vector<std::string_view> corners = base::split(reference, ':');
  const Place one = Place::parse(corners.front(), {1, 0});
  const Place other = Place::parse(corners.back(), kLastPlace);
  first = {std::min(one.row, other.row), std::min(one.column, other.column)};
  last = {std::max(one.row, other.row), std::max(one.column, other.column)};
}

TabLayout::TabLayout(Zip::Stream part, const Styles& styles) {
  const auto add = [this](std::string_view references, Area::Kind kind) {
    for (const std::string_view each : base::split(references, ' ')) {
      if (!each.empty()) areas.emplace_back(each, kind);
      check_size(areas.size(), kMostAreas, "merged ranges");
    }
  };
  std::string conditional;
  XmlReader xml(std::move(part), "sheetData");
  xml.for_each([&](const XmlReader::Event& event) {
    if (event.starts("sheetView") && event.is_no("showZeros")) hides_zeros = true;
    if (event.starts("sheetFormatPr")) {
      has_flat_rows = event.is_yes("customHeight") && is_flat(event["defaultRowHeight"], kLeastHeight);
      if (is_flat(event["defaultColWidth"], kLeastWidth)) hidden_columns.set();
    }
    if (event.starts("col")) set_width(event, hidden_columns);
    if (event.starts("sheetCalcPr") && event.is_yes("fullCalcOnLoad")) awaits_calculation = true;
    if (event.starts("mergeCell")) add(event["ref"], Area::Kind::kMerged);
    if (event.starts("conditionalFormatting")) conditional = event["sqref"];
    const bool shows_no_value =
        (event.starts("dataBar") || event.starts("iconSet")) && event.is_no("showValue");
    if (shows_no_value) add(std::exchange(conditional, ""), Area::Kind::kConditional);
    if (!event.starts("cfRule") || !styles.may_change_meaning(event["dxfId"])) return;
    // An error is no number anyway, and a blank stays one.
    if (event["type"] == "containsErrors" || event["type"] == "containsBlanks") return;
    if (event["type"] == "cellIs" && event["operator"] == "equal" && compares_with_zero(xml)) {
      add(conditional, Area::Kind::kConditionalZeros);
    } else {
      add(std::exchange(conditional, ""), Area::Kind::kConditional);
    }
  });
  std::ranges::sort(areas, {}, [](const Area& each) { return each.first.row; });
}

}  // namespace documents
