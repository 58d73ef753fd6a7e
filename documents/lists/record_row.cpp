#include "documents/lists/record_row.h"

namespace documents::lists {
namespace {

RecordRow record_in(const Sheet& sheet, const MeterDefaults& defaults) {
  const auto [meter, ken] = read_meter(sheet, defaults);
  RecordRow record{sheet.row(), meter.pan, meter.ea, meter.key, meter.ti};
  const bool has_card = has_id_record(sheet);
  if (has_card || defaults.tct || !sheet["tct"].empty()) record.tct = meter.tct;
  if (defaults.ken || !sheet["ken"].empty()) record.ken = ken;
  if (has_card) record.doe = meter.doe;
  return record;
}

}  // namespace

std::optional<RecordRow> read_record_row(const Sheet& sheet, const MeterDefaults& defaults,
                                         const std::function<void(std::string_view)>& fault) {
  try {
    return record_in(sheet, defaults);
  } catch (const UnclearColumn&) {
    throw;
  } catch (const std::runtime_error& error) {
    fault(error.what());
    return std::nullopt;
  }
}

}  // namespace documents::lists
