#pragma once

#include <string>
#include <string_view>

#include "documents/lists/intent.h"
#include "sts/meter.h"

// Values as spreadsheets write them. A function that takes the name of a column throws, naming that and the
// cause, rather than guess.

namespace documents::lists {

/// A meter number or an IDRecord, without its grouping and whatever marked it as text.
std::string digits_in(std::string_view cell, std::string_view column);

/// Under the heading of a PAN, a DRN is taken unless it could be another meter's PAN without its zeros.
sts::MeterPan meter_number_in(std::string_view cell, std::string_view column, bool expects_pan = false);

/// Whether a cell has as many digits as an IDRecord, or the shape of a Record2.
bool looks_like_card(std::string_view cell);
/// Reads either. A Record2 may lack the signs at its ends.
sts::Meter card_in(std::string_view cell, std::string_view column);

/// Whether a cell is a meter's number or IDRecord beyond doubt.
bool is_meter_number(std::string_view cell);
/// Whether a cell has more digits than a count of meters would.
bool has_many_digits(std::string_view cell);

/// Reads a number with a decimal point or comma, and thousands separators that cannot be mistaken for one.
double number_in(std::string_view cell, std::string_view column);

/// Reads the whole number of a field such as "sgc". It has no fraction, so "201,457" is not in doubt. An
/// algorithm or a carrier may also be given by name.
std::int64_t code_in(std::string_view cell, std::string_view field, std::string_view column);
/// Returns what code_in() does if that is within the field's range, and otherwise nothing.
Code fitting_code(std::string_view cell, std::string_view field);

/// A cell such as "R 50" or "6000 litres", in two.
struct Measured {
  std::string number;
  std::string label;
};
Measured part_label(std::string_view cell);

}  // namespace documents::lists
