#pragma once

#include <string>
#include <string_view>

#include "sts/meter_pan.h"

// Values as spreadsheets write them. Each function throws, naming the column and the cause, rather than
// guess.

namespace documents::lists {

/// A meter number or an IDRecord, without its grouping and whatever marked it as text.
std::string digits_in(std::string_view cell, std::string_view column);

sts::MeterPan meter_number_in(const std::string& digits, std::string_view column);

/// Reads a number with a decimal point or comma, and thousands separators that cannot be mistaken for one.
double number_in(std::string_view cell, std::string_view column);

/// A whole number such as an SGC. It has no fraction, so "201,457" is not in doubt.
std::int64_t code_in(std::string_view cell, std::string_view column);

}  // namespace documents::lists
