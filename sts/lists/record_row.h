#pragma once

#include <functional>

#include "sts/lists/meter_row.h"

namespace sts::lists {

/// What one row of a list says of a meter's record. Where it says nothing, the record keeps what it has.
struct RecordRow {
  std::int64_t row = 0;  ///< in the spreadsheet
  MeterPan pan;
  Ea ea = Ea::kMisty1;
  KeyId key;
  Ti ti;
  std::optional<Tct> tct;
  std::optional<Ken> ken;
  std::optional<DateOfExpiry> doe;
};

/// Of the sheet's present row. If that is at fault, tells `fault` why and gives nothing. Throws
/// UnclearColumn.
std::optional<RecordRow> read_record_row(const Sheet& sheet, const MeterDefaults& defaults,
                                         const std::function<void(std::string_view)>& fault);

}  // namespace sts::lists
