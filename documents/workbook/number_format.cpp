#include "documents/workbook/number_format.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <utility>

#include <fmt/core.h>

#include "base/text.h"
#include "base/utc.h"

namespace documents {
namespace {

constexpr double kLeastRounded = 1e15;
constexpr double kLastDay = 2'958'465;  // the last of the year 9999
constexpr std::size_t kMostSections = 4;
constexpr std::string_view kDigitMarks = "0#?";

std::string as_date(double days, bool counts_from_1904) {
  constexpr int kDaysFrom1900To1970 = 25'569;
  constexpr int kDaysFrom1904To1970 = 24'107;
  const double since_1970 = days - (counts_from_1904 ? kDaysFrom1904To1970 : kDaysFrom1900To1970);
  const std::string iso =
      base::to_iso(base::UtcSecond(std::chrono::seconds(std::llround(since_1970 * 86'400))));
  return days == std::floor(days) ? iso.substr(0, 10) : iso.substr(0, 10) + ' ' + iso.substr(11, 8);
}

std::optional<double> finite_number(std::string_view text) {
  double number = 0;
  const auto [stop, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc() && stop == text.end() && std::isfinite(number) ? std::optional(number)
                                                                             : std::nullopt;
}

bool has_any(std::string_view text, std::string_view characters) {
  return text.find_first_of(characters) != std::string_view::npos;
}

/// Takes what stands before `end` off the front of a code, and `end` too.
std::string_view take_until(char end, std::string_view& code) {
  const std::string_view taken = code.substr(0, code.find(end));
  code.remove_prefix(std::min(code.size(), taken.size() + 1));
  return taken;
}

/// Takes one character of UTF-8.
std::string_view take_sign(std::string_view& code) {
  std::size_t size = std::min<std::size_t>(code.size(), 1);
  while (size < code.size() && (code[size] & 0xC0) == 0x80) ++size;
  return std::exchange(code, code.substr(size)).substr(0, size);
}

}  // namespace

std::string_view NumberFormat::built_in(int id) {
  if (id == 1 || id == 3 || id == 37 || id == 38 || id == 41) return "0";
  if (id == 2 || id == 4 || id == 39 || id == 40 || id == 43) return "0.00";
  if (id == 5 || id == 6 || id == 42) return "$0";
  if (id == 7 || id == 8 || id == 44) return "$0.00";
  if (id == 9 || id == 10) return "0%";
  const bool is_date = (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 45 && id <= 47) ||
                       (id >= 50 && id <= 58) || (id >= 71 && id <= 81);
  return is_date ? "yyyy" : "General";
}

NumberFormat::NumberFormat(std::string_view code) : sections_(1) {
  if (code.empty()) code = "General";
  std::string marks;  // what is not a literal, a colour or a condition
  while (!code.empty()) {
    Section& section = sections_.back();
    if (base::to_lower(code.substr(0, 7)) == "general") {
      marks += 'G';
      code.remove_prefix(7);
      continue;
    }
    const std::string_view sign = take_sign(code);
    if (sign == ";") {
      if (sections_.size() == kMostSections) break;
      section.read_marks(std::exchange(marks, ""));
      sections_.emplace_back();
    } else if (sign == "[") {
      section.add_bracket(take_until(']', code));
    } else if (sign == "\"") {
      section.add_literal(take_until('"', code), marks);
    } else if (sign == "\\") {
      section.add_literal(take_sign(code), marks);
    } else if (sign == "_" || sign == "*") {
      take_sign(code);  // padding
    } else if (has_any(base::to_lower(sign), "0#?.,%/@dmyhs") ||
               (base::to_lower(sign) == "e" && has_any(code.substr(0, 1), "+-"))) {
      marks += base::to_lower(sign);
    } else {
      section.add_literal(sign, marks);
    }
  }
  sections_.back().read_marks(marks);
}

void NumberFormat::Section::add_bracket(std::string_view text) {
  if (text.starts_with('$')) {
    // A currency, and then a locale. Without the first, it only chooses the language of a date.
    if (text.size() > 1 && text[1] != '-') label += '$';
  } else if (has_any(text.substr(0, 1), "<=>")) {
    comparison = text.substr(0, text.find_first_not_of("<=>"));
    bound = finite_number(base::trim(text.substr(comparison.size()))).value_or(0);
  } else if (base::to_lower(text) == "white" || base::to_lower(text) == "color2") {
    is_white = true;
  } else if (base::to_lower(text).find_first_not_of("hms") == std::string::npos) {
    kind = Kind::kDate;  // time that has elapsed
  }
}

void NumberFormat::Section::add_literal(std::string_view text, std::string_view marks_so_far) {
  // The 3 of \m\3 is part of a word.
  const bool follows_letter = !label.empty() && base::to_lower(label).back() != base::to_upper(label).back();
  const bool is_numeral = !text.empty() && text.find_first_not_of("0123456789.") == std::string_view::npos;
  if (!is_numeral || follows_letter) {
    label += text;
  } else if (has_any(marks_so_far, "0#?G") || !base::is_digits(text)) {
    puts_digits_within = true;
  } else {
    digits_before += text;
  }
}

void NumberFormat::Section::read_marks(const std::string& marks) {
  if (kind == Kind::kDate) return;
  if (has_any(marks, "0#?G")) kind = Kind::kNumber;
  if (has_any(marks, "@")) kind = Kind::kText;
  if (has_any(marks, "dmyhs")) kind = Kind::kDate;
  if (has_any(marks, "%")) kind = Kind::kPercent;
  shows_zero = has_any(marks, "0G@");
  const std::size_t point = std::min(marks.find_first_of(".e"), marks.size());
  least_digits = static_cast<std::size_t>(std::ranges::count(marks.substr(0, point), '0'));
  if (kind != Kind::kNumber || has_any(marks, "Ge/")) return;
  decimals = static_cast<int>(
      std::ranges::count_if(marks.substr(point), [](char c) { return has_any({&c, 1}, kDigitMarks); }));
  // A comma that no digit follows, or that stands before the point, divides by a thousand.
  for (std::size_t at = 0; at < marks.size(); ++at) {
    const std::size_t next = marks.find_first_not_of(',', at);
    if (marks[at] == ',' && (next == std::string::npos || marks[next] == '.')) ++thousands_dropped;
  }
}

bool NumberFormat::Section::applies_to(double number) const {
  return (number < bound && has_any(comparison, "<")) || (number > bound && has_any(comparison, ">")) ||
         (number == bound && has_any(comparison, "="));
}

const NumberFormat::Section& NumberFormat::section_for(double number) const {
  const std::size_t count = std::min<std::size_t>(sections_.size(), 3) -
                            (sections_.size() > 1 && sections_.size() < kMostSections &&
                                     sections_.back().kind == Section::Kind::kText
                                 ? 1
                                 : 0);
  for (std::size_t at = 0; at + 1 < count; ++at) {
    const Section& each = sections_[at];
    // Without conditions, the sections are for numbers above zero, below zero, and the rest.
    const bool has_usual_sign = at == 0 ? number > 0 || (count == 2 && number == 0) : number < 0;
    if (each.comparison.empty() ? has_usual_sign : each.applies_to(number)) return each;
  }
  return sections_[count - 1];
}

Cell NumberFormat::Section::show(double number, bool counts_from_1904) const {
  if (kind == Kind::kDate && number >= 0 && number <= kLastDay) return {as_date(number, counts_from_1904)};
  if (kind == Kind::kPercent) return {fmt::format("{:.15g}%", number * 100)};
  if (std::abs(number) >= kLeastRounded) return {fmt::format("{:.14E}", number)};
  Cell cell{.text = fmt::format("{:.15g}", number), .label = tidy_cell(label)};
  if (is_white) return {cell.text, kHiddenByFormat};
  if (kind == Kind::kLiteral || (number == 0 && !shows_zero)) {
    // A dash is no credit, but it is not a tariff index of 0.
    if (number == 0 && cell.label.ends_with('-')) return {.text = cell.text, .shown = 0};
    if (cell.label.empty() && digits_before.empty()) return {cell.text, kHiddenByFormat};
    return {digits_before + cell.label};
  }
  if (base::is_digits(cell.text))
    cell.text.insert(
        0, digits_before + std::string(least_digits - std::min(least_digits, cell.text.size()), '0'));
  if (cell.text.size() > 4 && cell.text[cell.text.size() - 4] == '.') cell.text += '0';
  if (decimals) {
    const double step = std::pow(10, *decimals);
    const double rounded = std::round(number / std::pow(1000, thousands_dropped) * step) / step;
    if (rounded != number) cell.shown = rounded;
  }
  if (puts_digits_within || (has_any(digits_before, "123456789") && number != std::floor(number)))
    cell.shown = std::nan("");
  return cell;
}

Cell NumberFormat::show(std::string_view value, bool counts_from_1904) const {
  const std::optional<double> number = finite_number(value);
  return number ? section_for(*number).show(*number, counts_from_1904) : Cell{std::string(value)};
}

void NumberFormat::show_text(Cell& cell) const {
  const Section& last = sections_.back();
  if (last.kind == Section::Kind::kText) cell.label = tidy_cell(last.label);
  const bool is_for_text = last.kind == Section::Kind::kText || sections_.size() == kMostSections;
  if (is_for_text && (last.kind == Section::Kind::kLiteral || last.is_white)) cell.doubt = kHiddenByFormat;
}

bool NumberFormat::may_rewrite() const {
  const Section& first = sections_.front();
  return first.kind == Section::Kind::kLiteral || first.thousands_dropped > 0 || first.puts_digits_within ||
         !base::trim(first.label).empty();
}

}  // namespace documents
