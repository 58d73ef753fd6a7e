#include "documents/lists/cells.h"

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "sts/refusal.h"

namespace documents::lists {
namespace {

constexpr std::string_view kMend =
    "Format the column as text, and fetch the numbers again from their source.";

[[noreturn]] void refuse_cell(std::string_view column, std::string_view cell, std::string_view cause) {
  throw std::runtime_error(fmt::format("{} {} {}", column, base::quote(cell), cause));
}

/// Spreadsheets mark text as '0123 or as ="0123".
std::string_view without_text_mark(std::string_view cell) {
  if (cell.size() > 2 && cell.starts_with("=\"") && cell.ends_with('"'))
    return cell.substr(2, cell.size() - 3);
  return cell.starts_with('\'') ? cell.substr(1) : cell;
}

/// The digits of "1234567", or of "1,234,567" with any one separator. Empty for anything else.
std::string ungrouped_digits(std::string_view text) {
  const std::size_t first = text.find_first_of(",. '");
  if (first == std::string_view::npos) return base::is_digits(text) ? std::string(text) : "";
  std::string digits;
  for (const std::string_view group : base::split(text, text[first])) {
    const bool fits = digits.empty() ? group.size() <= 3 && !group.starts_with('0') : group.size() == 3;
    if (!fits || !base::is_digits(group)) return "";
    digits += group;
  }
  return digits;
}

}  // namespace

std::string digits_in(std::string_view cell, std::string_view column) {
  const std::string digits = base::without_grouping(without_text_mark(cell));
  if (digits.empty()) throw std::runtime_error(fmt::format("{} is empty.", column));
  const bool is_numeric = base::is_digits(digits.substr(0, 1)) &&
                          digits.find_first_not_of("0123456789.,Ee+") == std::string::npos;
  if (is_numeric && digits.find_first_of("Ee") != std::string::npos)
    refuse_cell(column, cell,
                fmt::format("is in scientific notation: a spreadsheet has rounded it. {}", kMend));
  if (is_numeric && !base::is_digits(digits))
    refuse_cell(column, cell, fmt::format("has been written as a quantity. {}", kMend));
  return digits;
}

sts::MeterPan meter_number_in(const std::string& digits, std::string_view column) {
  // A PAN without its leading zeros can pass for another meter's DRN.
  const bool is_whole =
      digits.size() >= 18 || (column != "pan" && (digits.size() == 11 || digits.size() == 13));
  if (base::is_digits(digits) && !is_whole) {
    refuse_cell(
        column, digits,
        fmt::format(
            "has {} digits, where a DRN has 11 or 13 and a PAN 18. It may have lost its leading zeros. {}",
            digits.size(), kMend));
  }
  try {
    return sts::MeterPan::parse(digits, column);
  } catch (const sts::Refusal&) {
    if (digits.size() != 18 || !digits.ends_with("000")) throw;
  }
  refuse_cell(column, digits, fmt::format("seems rounded to a spreadsheet's 15 digits. {}", kMend));
}

double number_in(std::string_view cell, std::string_view column) {
  std::string_view text = without_text_mark(cell);
  if (text.starts_with('+')) text.remove_prefix(1);
  const std::size_t mark = text.find_last_of(".,");
  const bool has_fraction = mark != std::string_view::npos && std::ranges::count(text, text[mark]) == 1;
  const std::string_view fraction = has_fraction ? text.substr(mark + 1) : "0";
  const std::string whole = ungrouped_digits(text.substr(0, has_fraction ? mark : text.size()));
  if (whole.empty() || whole.size() > 15 || !base::is_digits(fraction) || fraction.size() > 20)
    refuse_cell(column, cell, "is not a plain number of 0 or more, such as 50 or 12.5.");
  if (has_fraction && !ungrouped_digits(text).empty()) {
    refuse_cell(
        column, cell,
        fmt::format(
            "may mean {0}{1} or {0}.{1}. Write it without a thousands separator, or with fewer decimals.",
            whole, fraction));
  }
  return std::stod(fmt::format("{}.{}", whole, fraction));
}

std::int64_t code_in(std::string_view cell, std::string_view column) {
  if (const auto code = base::parse_number<int>(ungrouped_digits(without_text_mark(cell)))) return *code;
  const double number = number_in(cell, column);
  if (number != std::floor(number)) refuse_cell(column, cell, "is not a whole number.");
  return static_cast<std::int64_t>(number);
}

}  // namespace documents::lists
