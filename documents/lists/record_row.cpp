#include "documents/lists/record_row.h"

#include <algorithm>

#include <fmt/core.h>

#include "documents/unicode.h"

namespace documents::lists {

RecordRow read_record_row(const Sheet& sheet) {
  const auto [meter, ken] = read_meter(sheet);
  const MeterDefaults& defaults = sheet.intent().defaults;
  RecordRow record{sheet.row().number, meter.pan, meter.ea, meter.key, meter.ti};
  const bool has_card = has_id_record(sheet);
  if (has_card || defaults.tct || !sheet["tct"].empty()) record.tct = meter.tct;
  if (defaults.ken || !sheet["ken"].empty()) record.ken = ken;
  if (has_card) record.doe = meter.doe;
  return record;
}

std::optional<std::string> block_warning(const Sheet& sheet, const RecordRow& record) {
  const auto column =
      std::ranges::find_if(sheet.columns(), [&](const Column& each) { return shows_block(sheet, each); });
  if (column == sheet.columns().end()) return std::nullopt;
  return fmt::format(
      "Meter {0} is blocked in the list: in row {1}, {2} is {3}. An import sets no block. Set it on the "
      "meter's page, "
      "or with `stsvend meters block`.",
      record.pan.drn(), record.row, in_quotes(column->heading), in_quotes(sheet.row()[column->at].text));
}

}  // namespace documents::lists
