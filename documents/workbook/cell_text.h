#pragma once

#include <optional>

#include "documents/workbook/xml.h"

namespace documents {

/// What stands inside the element of a cell or of a shared string.
struct CellText {
  std::optional<std::string> value;  ///< of <v>
  std::optional<std::string> text;   ///< of every <t>, without phonetic hints
  bool is_struck = false;            ///< whether any part of `text` is struck through
  bool has_formula = false;
  std::string formula_range;  ///< the cells that an array formula fills
};

/// Reads to the end of the element that has just started.
CellText read_cell_text(XmlReader& xml, std::string_view element);

/// Decodes each _xHHHH_, by which ECMA-376 22.9.2.19 writes what XML cannot. Every line then ends in LF.
std::string unescaped(std::string_view text);

}  // namespace documents
