#include "documents/lists/cells.h"

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "documents/lists/vocabulary.h"
#include "documents/unicode.h"
#include "sts/refusal.h"

namespace documents::lists {
namespace {

constexpr std::string_view kMend =
    "Format the column as text, and fetch the numbers again from their source.";

[[noreturn]] void refuse_cell(std::string_view column, std::string_view cell, std::string_view cause) {
  throw std::runtime_error(fmt::format("{} {} {}", column, in_quotes(cell), cause));
}

/// Spreadsheets mark text as '0123 or as ="0123", and PrismVend as #0123.
std::string_view without_text_mark(std::string_view cell) {
  if (cell.size() > 2 && cell.starts_with("=\"") && cell.ends_with('"'))
    return cell.substr(2, cell.size() - 3);
  return cell.starts_with('\'') || cell.starts_with('#') ? base::trim(cell.substr(1)) : cell;
}

std::string plain_numeral(std::string_view cell) {
  std::string numeral = with_plain_digits(std::string(without_text_mark(cell)));
  if (base::is_printable_ascii(numeral)) return numeral;
  // The decimal marks that go with Arabic digits and with wide ones.
  for (const char* mark : {"\u066B", "\uFF0E"}) numeral = base::replace_all(std::move(numeral), mark, ".");
  return numeral;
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

/// Reads "1.2505E+03". It does not read "1.25E+03", whose last digit may have been rounded away.
std::optional<double> exact_scientific(std::string text) {
  std::ranges::replace(text, ',', '.');
  const std::size_t mark = text.find_first_of("Ee");
  if (mark == std::string::npos || !base::is_digits(text.substr(0, 1))) return std::nullopt;
  double number = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  const std::size_t digits = mark - (text.find('.') < mark ? 1 : 0);
  const bool is_exact = digits <= 20 && number < std::pow(10, std::min<std::size_t>(digits, 15));
  return error == std::errc() && *stop == '\0' && is_exact ? std::optional(number) : std::nullopt;
}

std::optional<sts::MeterPan> valid_meter(const std::string& digits) {
  try {
    return sts::MeterPan::parse(digits);
  } catch (const sts::Refusal&) {
    return std::nullopt;
  }
}

}  // namespace

std::string digits_in(std::string_view cell, std::string_view column) {
  const std::string digits = base::without_grouping(plain_numeral(cell));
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

sts::MeterPan meter_number_in(std::string_view cell, std::string_view column, bool expects_pan) {
  const std::string digits = digits_in(cell, column);
  if (base::is_digits(digits) && digits.size() < 18 && digits.size() != 11 && digits.size() != 13) {
    refuse_cell(
        column, digits,
        fmt::format(
            "has {} digits, where a DRN has 11 or 13 and a PAN 18. It may have lost its leading zeros. {}",
            digits.size(), kMend));
  }
  const bool may_have_lost_zeros = !digits.starts_with('0') && without_text_mark(cell) == cell;
  if (expects_pan && digits.size() == 13 && may_have_lost_zeros) {
    if (!valid_meter(digits))
      refuse_cell(column, digits,
                  fmt::format("is no DRN. It may be a PAN without its leading zeros. {}", kMend));
    if (const std::optional<sts::MeterPan> other = valid_meter("00000" + digits)) {
      refuse_cell(
          column, digits,
          fmt::format("may be a DRN, or the PAN of meter {} without its leading zeros. If the column has "
                      "DRNs, give it the field meter. If not: {}",
                      other->drn(), kMend));
    }
  }
  try {
    return sts::MeterPan::parse(digits, column);
  } catch (const sts::Refusal&) {
    if (digits.size() != 18 || !digits.ends_with("000")) throw;
  }
  refuse_cell(column, digits, fmt::format("seems rounded to a spreadsheet's 15 digits. {}", kMend));
}

bool looks_like_card(std::string_view cell) {
  constexpr std::size_t kIdRecordDigits = 35;
  constexpr std::size_t kUndatedDigits = 31;
  if (cell.size() < kUndatedDigits) return false;
  const std::string text = base::without_grouping(plain_numeral(cell));
  const auto digits =
      static_cast<std::size_t>(std::ranges::count_if(text, [](char c) { return c >= '0' && c <= '9'; }));
  return text.find_first_not_of("0123456789;=?") == std::string::npos &&
         (digits == kIdRecordDigits || (digits == kUndatedDigits && text.find("==") != std::string::npos));
}

sts::Meter card_in(std::string_view cell, std::string_view column) {
  const std::string text = digits_in(cell, column);
  const bool lacks_ends = text.find('=') != std::string::npos && !text.starts_with(';');
  return sts::parse_meter_record(lacks_ends ? ';' + text + '?' : text, base::utc_now());
}

bool is_meter_number(std::string_view cell) {
  if (!has_many_digits(cell)) return false;
  const std::string digits = base::without_grouping(plain_numeral(cell));
  return base::is_digits(digits) &&
         valid_meter(digits.size() == 35 ? digits.substr(0, 18) : digits).has_value();
}

bool has_many_digits(std::string_view cell) {
  constexpr std::ptrdiff_t kMostDigitsOfCount = 6;
  return std::ranges::count_if(plain_numeral(cell), [](char c) { return c >= '0' && c <= '9'; }) >
         kMostDigitsOfCount;
}

double number_in(std::string_view cell, std::string_view column) {
  const std::string numeral = plain_numeral(cell);
  const std::string_view text = std::string_view(numeral).substr(numeral.starts_with('+') ? 1 : 0);
  if (const std::optional<double> number = exact_scientific(std::string(text))) return *number;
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

std::int64_t code_in(std::string_view cell, std::string_view field, std::string_view column) {
  if (const auto code = base::parse_number<int>(ungrouped_digits(plain_numeral(cell)))) return *code;
  if (field == "ea" || field == "tct") {
    const Words words = words_of(cell);
    if (const Code named = field == "ea" ? algorithm_named(words) : carrier_named(words)) return *named;
  }
  if (plain_numeral(cell).find_first_not_of("0123456789.,+Ee '") != std::string::npos)
    refuse_cell(column, cell, "is not a whole number.");
  const double number = number_in(cell, column);
  if (number != std::floor(number)) refuse_cell(column, cell, "is not a whole number.");
  return static_cast<std::int64_t>(number);
}

Code fitting_code(std::string_view cell, std::string_view field) {
  if (field.starts_with("to_")) field.remove_prefix(3);
  const std::int64_t most = field == "sgc"                          ? 999'999
                            : field == "ken"                        ? 255
                            : field == "krn" || field == "subclass" ? 9
                                                                    : 99;
  try {
    const std::int64_t code = code_in(cell, field, field);
    return code <= most ? Code(code) : std::nullopt;
  } catch (const std::runtime_error&) {
    return std::nullopt;
  }
}

Measured part_label(std::string_view cell) {
  const std::string text = plain_numeral(cell);
  const std::size_t first = text.find_first_of("0123456789+-.,");
  if (first == std::string::npos || exact_scientific(text)) return {text};
  const std::size_t end = std::min(text.find_first_not_of("0123456789+-., '", first), text.size());
  return {std::string(base::trim(text.substr(first, end - first))),
          std::string(base::trim(text.substr(0, first) + ' ' + text.substr(end)))};
}

}  // namespace documents::lists
