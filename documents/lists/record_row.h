#pragma once

#include "documents/lists/meter_row.h"

namespace documents::lists {

/// What one row of a list says of a meter's record. Where it says nothing, the record keeps what it has.
struct RecordRow {
  std::int64_t row = 0;  ///< the row's number in the spreadsheet
  sts::MeterPan pan;
  sts::Ea ea = sts::Ea::kMisty1;
  sts::KeyId key;
  sts::Ti ti;
  std::optional<sts::Tct> tct;
  std::optional<sts::Ken> ken;
  std::optional<sts::DateOfExpiry> doe;
};

/// Reads the sheet's present row. Throws, saying what is wrong with it.
RecordRow read_record_row(const Sheet& sheet);

/// If the present row says that its meter is blocked, warns that an import sets no block.
std::optional<std::string> block_warning(const Sheet& sheet, const RecordRow& record);

}  // namespace documents::lists
