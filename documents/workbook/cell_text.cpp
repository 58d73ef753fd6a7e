#include "documents/workbook/cell_text.h"

#include <utility>

#include "base/text.h"
#include "documents/row_reader.h"
#include "documents/unicode.h"
#include "documents/workbook/styles.h"

namespace documents {
namespace {

constexpr std::size_t kEscapeBytes = 7;

/// Takes an escape off the front of a text, and returns its unit of UTF-16.
std::optional<char32_t> take_escape(std::string_view& text) {
  if (text.size() < kEscapeBytes || !text.starts_with("_x") || text[kEscapeBytes - 1] != '_')
    return std::nullopt;
  const auto unit = base::parse_number<std::uint16_t>(text.substr(2, 4), 16);
  if (unit) text.remove_prefix(kEscapeBytes);
  return unit;
}

/// Reads the text of the element that has just started, on to the end of `onto`.
void read_text(XmlReader& xml, std::string_view element, std::optional<std::string>& onto) {
  std::string text;
  if (!onto) onto.emplace();
  for (XmlReader::Event event = xml.next(); !event.ends(element); event = xml.next()) {
    if (event.kind == XmlReader::Event::Kind::kText) text += event.text;
    check_size(onto->size() + text.size(), kLongestRowBytes, "bytes in a cell");
  }
  *onto += unescaped(text);
}

}  // namespace

std::string unescaped(std::string_view text) {
  if (text.find("_x") == std::string_view::npos) return std::string(text);
  std::string plain;
  while (!text.empty()) {
    std::optional<char32_t> character = take_escape(text);
    if (!character) {
      plain += std::exchange(text, text.substr(1)).front();
      continue;
    }
    if (*character >> 10 == 0xD800 >> 10)
      character = 0x10000 + ((*character & 0x3FF) << 10 | (take_escape(text).value_or(0) & 0x3FF));
    plain += to_utf8(*character);
  }
  return base::replace_all(base::replace_all(plain, "\r\n", "\n"), "\r", "\n");
}

CellText read_cell_text(XmlReader& xml, std::string_view element) {
  CellText cell;
  bool is_aside = false;
  for (XmlReader::Event event = xml.next(); !event.ends(element); event = xml.next()) {
    for (const std::string_view aside : {"rPh", "extLst"})
      is_aside = event.starts(aside) || (is_aside && !event.ends(aside));
    if (is_aside) continue;
    if (event.starts("v")) {
      if (cell.value) throw std::runtime_error("a cell has two values");
      read_text(xml, "v", cell.value);
    }
    if (event.starts("t")) read_text(xml, "t", cell.text);
    if (event.starts("strike") && !event.is_no("val")) cell.doubt = kStruckThrough;
    if (event.starts("color") && is_white(event)) cell.doubt = kInvisible;
    const bool follows_digit =
        cell.text && !cell.text->empty() && base::is_digits(cell.text->substr(cell.text->size() - 1));
    if (event.starts("vertAlign") && event["val"] != "baseline" && follows_digit) cell.doubt = kRaisedDigits;
    if (event.starts("f")) {
      cell.has_formula = true;
      if (event["t"] == "array" || event["t"] == "dataTable") cell.formula_range = event["ref"];
    }
  }
  return cell;
}

}  // namespace documents
