#include "documents/workbook/styles.h"

#include "base/text.h"

namespace documents {
namespace {

using StyleEvent = XmlReader::Event;

constexpr std::size_t kMostStyles = 65'536;
constexpr std::size_t kMostNumberFormats = 4096;
constexpr std::size_t kLongestFormatBytes = 256;

/// Red, green and blue, or for a colour of the theme or the palette, a number above those.
using Colour = std::int64_t;
constexpr Colour kBlack = 0;
constexpr Colour kWhite = 0xFFFFFF;
constexpr Colour kAutomatic = -1;

Colour colour_in(const StyleEvent& event) {
  if (const std::string_view rgb = event["rgb"]; !rgb.empty())
    return base::parse_number<Colour>(rgb, 16).value_or(0) & kWhite;
  const std::string_view theme = event["theme"];
  const std::string_view index = event["indexed"];
  const bool is_tinted = event["tint"].find_first_of("123456789") != std::string_view::npos;
  if (!is_tinted && (theme == "0" || index == "1" || index == "9")) return kWhite;
  if (!is_tinted && (theme == "1" || index == "0" || index == "8")) return kBlack;
  if (theme.empty()) return kAutomatic;
  const std::string name = std::string(theme) + ' ' + std::string(event["tint"].substr(0, 5));
  return kWhite + 1 + static_cast<Colour>(std::hash<std::string>()(name) >> 2);
}

bool strikes(const StyleEvent& event) { return event.starts("strike") && !event.is_no("val"); }

struct Font {
  bool is_struck = false;
  Colour colour = kBlack;
};

Font read_font(XmlReader& xml) {
  Font font;
  for (StyleEvent event = xml.next(); !event.ends("font"); event = xml.next()) {
    if (strikes(event)) font.is_struck = true;
    if (event.starts("color")) font.colour = colour_in(event);
  }
  return font;
}

Colour read_fill(XmlReader& xml) {
  Colour background = kWhite;
  bool is_solid = false;
  for (StyleEvent event = xml.next(); !event.ends("fill"); event = xml.next()) {
    const std::string_view pattern = event["patternType"];
    if (event.starts("gradientFill") || (!pattern.empty() && pattern != "none")) background = kAutomatic;
    if (pattern == "solid") {
      is_solid = true;
      background = kBlack;  // unless it gives a colour
    }
    if (is_solid && event.starts("fgColor")) background = colour_in(event);
  }
  return background;
}

NumberFormat format_in(const StyleEvent& event) {
  return NumberFormat(event["formatCode"].substr(0, kLongestFormatBytes));
}

bool read_differential(XmlReader& xml) {
  bool changes_meaning = false;
  bool is_white_on_white = false;
  for (StyleEvent event = xml.next(); !event.ends("dxf"); event = xml.next()) {
    if (strikes(event) || (event.starts("numFmt") && format_in(event).may_rewrite())) changes_meaning = true;
    if (event.starts("color")) is_white_on_white = is_white(event);
    if (event.starts("bgColor") && !is_white(event)) is_white_on_white = false;
    if (event.starts("border")) break;  // it comes last, and has colours of its own
  }
  return changes_meaning || is_white_on_white;
}

template <class Value>
Value item_or(const std::vector<Value>& values, std::string_view index, Value otherwise) {
  const std::size_t at = base::parse_number<std::size_t>(index).value_or(0);
  return at < values.size() ? values[at] : otherwise;
}

}  // namespace

bool is_white(const XmlReader::Event& event) { return colour_in(event) == kWhite; }

Styles::Styles(Zip::Stream part) {
  XmlReader xml(std::move(part));
  std::vector<Font> fonts;
  std::vector<Colour> fills;
  bool is_in_cell_styles = false;
  xml.for_each([&](const StyleEvent& event) {
    const int id = base::parse_number<int>(event["numFmtId"]).value_or(0);
    if (event.starts("numFmt")) formats_.emplace(id, format_in(event));
    if (event.starts("font")) fonts.push_back(read_font(xml));
    if (event.starts("fill")) fills.push_back(read_fill(xml));
    if (event.starts("dxf")) differentials_.push_back(read_differential(xml));
    is_in_cell_styles = event.starts("cellXfs") || (is_in_cell_styles && !event.ends("cellXfs"));
    if (is_in_cell_styles && event.starts("xf")) {
      formats_.try_emplace(id, NumberFormat::built_in(id));
      const Font font = item_or(fonts, event["fontId"], Font());
      Style& style = styles_.emplace_back(Style{id});
      if (font.colour != kAutomatic && font.colour == item_or(fills, event["fillId"], kWhite))
        style.doubt = kInvisible;
      if (font.is_struck) style.doubt = kStruckThrough;
    }
    check_size(formats_.size(), kMostNumberFormats, "number formats");
    for (const std::size_t count : {fonts.size(), fills.size(), styles_.size(), differentials_.size()})
      check_size(count, kMostStyles, "styles");
  });
}

const NumberFormat& Styles::format(std::string_view style) const {
  static const NumberFormat kGeneral;
  const auto found = formats_.find(item_or(styles_, style, Style()).format);
  return found == formats_.end() ? kGeneral : found->second;
}

std::string_view Styles::doubt(std::string_view style) const {
  return item_or(styles_, style, Style()).doubt;
}

bool Styles::may_change_meaning(std::string_view differential) const {
  return !differential.empty() && item_or(differentials_, differential, false);
}

}  // namespace documents
