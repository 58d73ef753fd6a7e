#include "cli/client/period_options.h"

#include <fmt/core.h>

#include "base/text.h"
#include "base/utc.h"

namespace cli {

void PeriodOptions::declare(Command command, Query& query, const char* by_help, const char* zone_help) {
  auto& terms = query.terms;
  const Argument from = command.option("--from", "TIME", terms["from"], "The first date or time");
  const Argument until = command.option("--until", "TIME", terms["until"], "The date or time after the last");
  const Argument whole = command.option("--month", "MONTH", month, "Or this month, such as 2026-03")
                             .excludes(from)
                             .excludes(until);
  command.option("--last", "COUNT", terms["last"], "Or so many days or months, up to the present")
      .excludes(from)
      .excludes(until)
      .excludes(whole);
  command.option("--by", terms["by"], by_help).one_of({"day", "month"});
  command.option("--time-zone", "ZONE", terms["timeZone"], zone_help);
}

net::HttpRequest PeriodOptions::get(const Query& query, std::vector<std::string> path) const {
  net::HttpRequest request = query.get(std::move(path));
  if (!month) return request;
  const std::optional<base::UtcSecond> first = base::parse_utc(*month + "-01");
  if (!first)
    throw std::runtime_error(fmt::format("--month is {}; give one such as 2026-03.", base::quote(*month)));
  const std::chrono::year_month_day date(std::chrono::floor<std::chrono::days>(*first));
  request.query["from"] = *month;
  request.query["until"] = base::to_iso(std::chrono::sys_days(date + std::chrono::months(1))).substr(0, 10);
  return request;
}

}  // namespace cli
