#pragma once

#include <optional>

#include "documents/workbook/xml.h"

namespace documents {

inline constexpr std::string_view kRaisedDigits =
    "has digits that are raised or lowered, like a footnote. Take them out.";

/// What stands inside the element of a cell or of a shared string.
struct CellText {
  std::optional<std::string> value;  ///< of <v>
  std::optional<std::string> text;   ///< of every <t>, without phonetic hints
  std::string_view doubt;            ///< as a Cell's, for the font of any part of `text`
  bool has_formula = false;
  std::string formula_range;  ///< the cells that an array formula fills
};

/// Reads to the end of the element that has just started.
CellText read_cell_text(XmlReader& xml, std::string_view element);

/// Decodes each _xHHHH_, by which ECMA-376 22.9.2.19 writes what XML cannot. Every line then ends in LF.
std::string unescaped(std::string_view text);

}  // namespace documents
