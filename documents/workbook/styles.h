#pragma once

#include <map>

#include "documents/workbook/number_format.h"
#include "documents/workbook/xml.h"

namespace documents {

inline constexpr std::string_view kInvisible =
    "has the colour of its background, so it cannot be seen. Give it another colour, or clear it.";

/// Whether an element that gives a colour gives white.
bool is_white(const XmlReader::Event& event);

/// What a workbook's styles (ECMA-376 18.8) do to the look of its cells.
class Styles {
 public:
  /// Without a part for styles, every cell is plain.
  Styles() = default;
  explicit Styles(Zip::Stream part);

  // These take a cell's attribute `s`.
  const NumberFormat& format(std::string_view style) const;
  /// Returns why a cell's font keeps it from being taken at its word, or else empty text.
  std::string_view doubt(std::string_view style) const;

  /// Whether a conditional format with this `dxfId` strikes cells through, hides them or rewrites their
  /// numbers.
  bool may_change_meaning(std::string_view differential) const;

 private:
  struct Style {
    int format = 0;
    std::string_view doubt;
  };

  std::map<int, NumberFormat> formats_;
  std::vector<Style> styles_;
  std::vector<bool> differentials_;
};

}  // namespace documents
