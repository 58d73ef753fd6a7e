#include "server/reports/report_time.h"

#include "base/text.h"
#include "sts/refusal.h"

namespace server {
namespace {

/// Takes an offset such as +05:45 off the end of a time, if it has one.
std::optional<std::chrono::seconds> take_offset(std::string& time) {
  const std::size_t sign = time.find_last_of("+-");
  if (sign == std::string::npos || sign < std::string_view("2026-03-02T12:00").size()) return std::nullopt;
  const std::optional<base::UtcSecond> size = base::parse_utc("1970-01-01T" + time.substr(sign + 1));
  if (!size) return std::nullopt;
  const std::chrono::seconds offset = size->time_since_epoch() * (time[sign] == '-' ? -1 : 1);
  time.resize(sign);
  return offset;
}

}  // namespace

ReportTime parse_report_time(std::string_view text, std::string_view argument) {
  std::string time = base::to_upper(base::trim(text));
  if (time.size() == std::string_view("2026-03").size()) time += "-01";
  const std::optional<std::chrono::seconds> offset =
      time.ends_with('Z') ? std::chrono::seconds(0) : take_offset(time);
  const std::optional<base::UtcSecond> shown = base::parse_utc(time);
  if (!shown) {
    throw sts::Refusal(sts::Fault::kParamRange,
                       "{} is {}; give a date such as 2026-03-02, a month such as 2026-03, or a time such as "
                       "2026-03-02T12:00:00Z.",
                       argument, base::quote(text));
  }
  if (offset) return *shown - *offset;
  return std::chrono::local_seconds(shown->time_since_epoch());
}

std::chrono::local_days start_of_last(int count, bool in_months, std::chrono::local_days today) {
  if (!in_months) return today - std::chrono::days(count - 1);
  const std::chrono::year_month_day date(today);
  return std::chrono::local_days(date.year() / date.month() / 1 - std::chrono::months(count - 1));
}

}  // namespace server
