#include "documents/number_format.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include <fmt/core.h>

#include "base/text.h"
#include "base/utc.h"

namespace documents {
namespace {

constexpr double kLeastRounded = 1e15;
constexpr double kLastDay = 2'958'465;  // the last of the year 9999

std::string as_date(double days, bool counts_from_1904) {
  constexpr int kDaysFrom1900To1970 = 25'569;
  constexpr int kDaysFrom1904To1970 = 24'107;
  const double since_1970 = days - (counts_from_1904 ? kDaysFrom1904To1970 : kDaysFrom1900To1970);
  const std::string iso =
      base::to_iso(base::UtcSecond(std::chrono::seconds(std::llround(since_1970 * 86'400))));
  return days == std::floor(days) ? iso.substr(0, 10) : iso.substr(0, 10) + ' ' + iso.substr(11, 8);
}

}  // namespace

NumberFormat NumberFormat::built_in(int id) {
  if (id == 9 || id == 10) return {Kind::kPercent};
  const bool is_date = (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 45 && id <= 47);
  return {is_date ? Kind::kDate : Kind::kNumber};
}

NumberFormat NumberFormat::parse(std::string_view code) {
  NumberFormat format;
  std::string marks;  // what is not a literal, a colour or a condition
  const auto literal = [&](std::string_view text) {
    if (marks.find_first_of("0#") == std::string::npos && base::is_digits(text)) format.digits_before += text;
  };
  for (std::size_t at = 0; at < code.size() && code[at] != ';'; ++at) {
    if (code[at] == '"' || code[at] == '[') {
      const std::size_t end = std::min(code.find(code[at] == '"' ? '"' : ']', at + 1), code.size());
      if (code[at] == '"') literal(code.substr(at + 1, end - at - 1));
      at = end;
    } else if (code[at] == '\\' || code[at] == '_' || code[at] == '*') {
      if (code[at] == '\\') literal(code.substr(at + 1, 1));
      ++at;
    } else {
      marks += code[at];
    }
  }
  marks = base::to_lower(marks);
  if (marks.find_first_of("dmyhs") != std::string::npos) format.kind = Kind::kDate;
  if (marks.find('%') != std::string::npos) format.kind = Kind::kPercent;
  format.least_digits =
      static_cast<std::size_t>(std::ranges::count(marks.substr(0, marks.find_first_of(".e")), '0'));
  return format;
}

std::string NumberFormat::show(std::string_view value, bool counts_from_1904) const {
  double number = 0;
  const auto [stop, error] = std::from_chars(value.begin(), value.end(), number);
  if (error != std::errc() || stop != value.end() || !std::isfinite(number)) return std::string(value);
  if (kind == Kind::kDate && number >= 0 && number <= kLastDay) return as_date(number, counts_from_1904);
  if (kind == Kind::kPercent) return fmt::format("{:.15g}%", number * 100);
  if (std::abs(number) >= kLeastRounded) return fmt::format("{:.14E}", number);
  std::string text = fmt::format("{:.15g}", number);
  if (base::is_digits(text))
    return digits_before + std::string(least_digits - std::min(least_digits, text.size()), '0') + text;
  if (text.size() > 4 && text[text.size() - 4] == '.') text += '0';
  return text;
}

}  // namespace documents
