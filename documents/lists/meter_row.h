#pragma once

#include "documents/lists/sheet.h"
#include "sts/meter.h"

// What the present row of a sheet says of its meter. The functions that read throw, saying what is wrong.

namespace documents::lists {

struct ListedMeter {
  sts::Meter meter;
  sts::Ken ken;
};

ListedMeter read_meter(const Sheet& sheet);

/// Whether a batch takes the meter's key from its record, since neither the row nor an option gives any of
/// it.
bool goes_by_record(const Sheet& sheet);
/// Reads the number of a meter that goes by its record.
sts::MeterPan read_number_alone(const Sheet& sheet);

/// Whether the row names its meter by an IDRecord.
bool has_id_record(const Sheet& sheet);

/// Those of sgc, krn, ti and ea that the row needs, and that nothing gives.
std::vector<std::string> missing_parts(const Sheet& sheet);
/// Says how to give such parts.
std::string how_to_give(const std::vector<std::string>& parts);

/// Reads the whole number in a field. Returns nothing if the cell is empty.
Code read_code(const Sheet& sheet, std::string_view field);

/// Whether a column that is not read says that the meter is blocked.
bool shows_block(const Sheet& sheet, const Column& column);

}  // namespace documents::lists
