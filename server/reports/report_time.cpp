#include "server/reports/report_time.h"

#include "base/text.h"
#include "sts/refusal.h"

namespace server {

ReportTime parse_report_time(std::string_view text, std::string_view argument) {
  std::string time = base::to_upper(base::trim(text));
  if (time.size() == std::string_view("2026-03").size()) time += "-01";
  if (const std::optional<base::UtcSecond> moment = base::parse_with_offset(time)) return *moment;
  const std::optional<base::UtcSecond> shown = base::parse_utc(time);
  if (!shown) {
    throw sts::Refusal(sts::Fault::kParamRange,
                       "{} is {}; give a date such as 2026-03-02, a month such as 2026-03, or a time such as "
                       "2026-03-02T12:00:00Z.",
                       argument, base::quote(text));
  }
  return std::chrono::local_seconds(shown->time_since_epoch());
}

std::chrono::local_days start_of_last(int count, bool in_months, std::chrono::local_days today) {
  if (!in_months) return today - std::chrono::days(count - 1);
  const std::chrono::year_month_day date(today);
  return std::chrono::local_days(date.year() / date.month() / 1 - std::chrono::months(count - 1));
}

}  // namespace server
