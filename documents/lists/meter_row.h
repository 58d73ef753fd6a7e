#pragma once

#include <optional>

#include "documents/lists/sheet.h"
#include "sts/meter.h"

namespace documents::lists {

using Code = std::optional<std::int64_t>;

/// The values for rows that give none of their own.
struct MeterDefaults {
  Code sgc, krn, ti, ea, tct, ken;
};

struct ListedMeter {
  sts::Meter meter;
  sts::Ken ken;
};

/// The meter of the sheet's present row. Throws, saying what is wrong with the row.
ListedMeter read_meter(const Sheet& sheet, const MeterDefaults& defaults);

/// The meter's number, if neither the row nor the defaults say anything more of it. Throws as read_meter().
std::optional<sts::MeterPan> read_number_alone(const Sheet& sheet, const MeterDefaults& defaults);

/// Whether the row names its meter by an IDRecord.
bool has_id_record(const Sheet& sheet);

/// Reads the whole number in a field of the present row. Returns nothing if the cell is empty.
Code read_code(const Sheet& sheet, std::string_view field);

/// A fault of the whole list, and not of one row.
class UnclearColumn : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Throws UnclearColumn if a column that is not read may be where the row gives this subject.
void refuse_unread(const Sheet& sheet, std::string_view subject);

}  // namespace documents::lists
