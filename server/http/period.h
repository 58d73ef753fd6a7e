#pragma once

#include "server/http/fields.h"
#include "server/reports/calendar.h"
#include "sts/refusal.h"

namespace server {

/// Reads `from`, `until`, `last`, `by` and `timeZone`, which the reports and the ledger share.
inline PeriodRequest read_period(const Fields& query) {
  const std::string by = base::to_lower(query.text_or("by", "day"));
  if (by != "day" && by != "month")
    throw sts::Refusal(sts::Fault::kParamRange, "by is {}; give day or month.", base::quote(by));
  PeriodRequest period{.time_zone = query.optional(&Fields::text, "timeZone"),
                       .is_monthly = by == "month",
                       .last = query.optional(&Fields::whole, "last")};
  if (query.has("from")) period.from = parse_report_time(query.text("from"), "from");
  if (query.has("until")) period.until = parse_report_time(query.text("until"), "until");
  return period;
}

}  // namespace server
