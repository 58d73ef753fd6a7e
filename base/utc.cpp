#include "base/utc.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"

namespace base {
namespace {

namespace chrono = std::chrono;

std::string format_time(UtcSecond time, std::string_view date_separator, std::string_view time_separator) {
  const auto midnight = chrono::floor<chrono::days>(time);
  const chrono::year_month_day date(midnight);
  const chrono::hh_mm_ss clock(time - midnight);
  return fmt::format("{2:04}{0}{3:02}{0}{4:02}T{5:02}{1}{6:02}{1}{7:02}Z", date_separator, time_separator,
                     static_cast<int>(date.year()), static_cast<unsigned>(date.month()),
                     static_cast<unsigned>(date.day()), clock.hours().count(), clock.minutes().count(),
                     clock.seconds().count());
}

/// Reads text of one shape, in which # stands for a digit. The digits run from the year downwards.
std::optional<UtcSecond> parse_shape(std::string_view text, std::string_view shape) {
  const auto fits = [](char c, char wanted) { return wanted == '#' ? c >= '0' && c <= '9' : c == wanted; };
  if (!std::ranges::equal(text, shape, fits)) return std::nullopt;
  std::string digits(text);
  std::erase_if(digits, [](char c) { return c < '0' || c > '9'; });
  digits.resize(14, '0');
  const auto part = [&](std::size_t at, std::size_t size) {
    return *parse_number<int>(digits.substr(at, size));
  };
  const chrono::year_month_day date = chrono::year{part(0, 4)} / part(4, 2) / part(6, 2);
  if (!date.ok() || part(8, 2) > 23 || part(10, 2) > 59 || part(12, 2) > 59) return std::nullopt;
  return chrono::sys_days(date) + chrono::hours(part(8, 2)) + chrono::minutes(part(10, 2)) +
         chrono::seconds(part(12, 2));
}

}  // namespace

UtcSecond utc_now() { return chrono::floor<chrono::seconds>(chrono::system_clock::now()); }

std::string to_timestamp(UtcSecond time) { return format_time(time, "", ""); }

std::optional<UtcSecond> parse_timestamp(std::string_view text) {
  return parse_shape(text, "########T######Z");
}

std::string to_iso(UtcSecond time) { return format_time(time, "-", ":"); }

std::optional<UtcSecond> parse_utc(std::string_view text) {
  std::string plain = to_upper(trim(text));
  std::ranges::replace(plain, ' ', 'T');
  if (plain.ends_with('Z')) plain.pop_back();
  for (const char* shape : {"####-##-##", "####-##-##T##:##", "####-##-##T##:##:##", "########T######"}) {
    if (const auto time = parse_shape(plain, shape)) return time;
  }
  return std::nullopt;
}

std::optional<UtcSecond> parse_with_offset(std::string_view text) {
  text = trim(text);
  if (text.ends_with('Z') || text.ends_with('z')) return parse_utc(text);
  const std::size_t sign = text.find_last_of("+-");
  if (sign == std::string_view::npos || sign < std::string_view("2026-03-02T12:00").size())
    return std::nullopt;
  const std::optional<UtcSecond> shown = parse_utc(text.substr(0, sign));
  for (const char* shape : {"##:##", "####", "##"}) {
    const auto offset =
        parse_shape("19700101" + std::string(text.substr(sign + 1)), "########" + std::string(shape));
    if (shown && offset) return *shown - offset->time_since_epoch() * (text[sign] == '-' ? -1 : 1);
  }
  return std::nullopt;
}

}  // namespace base
