#pragma once

#include "documents/workbook/cell_text.h"
#include "documents/workbook/tab_layout.h"
#include "documents/workbook/workbook.h"

namespace documents {

/// Reads the rows of one sheet (ECMA-376 18.3), as a spreadsheet shows them.
class Workbook::TabReader : public RowReader {
 public:
  TabReader(const Workbook& book, Zip::Stream part, std::shared_ptr<const TabLayout> layout);

  std::optional<Row> next() override;

 private:
  /// An area that reaches the present row.
  struct OpenArea {
    Area area;
    Cell first;  ///< the cell that a merged area shows
  };

  Row read_row(const XmlReader::Event& start);
  Cell read_cell(const XmlReader::Event& start, Place place);
  Cell show(const XmlReader::Event& start, const CellText& stored, Place place) const;
  bool is_filled_by_formula(Place place) const;
  void open_areas(std::int64_t row);
  /// Returns how many cells of the row the area covers.
  std::size_t apply(OpenArea& open, Row& row) const;

  const Workbook& book_;
  XmlReader xml_;
  std::shared_ptr<const TabLayout> layout_;
  std::size_t areas_met_ = 0;
  std::vector<OpenArea> open_;
  std::int32_t last_row_ = 0;
  std::size_t width_ = 0;  ///< of the widest row so far
};

}  // namespace documents
