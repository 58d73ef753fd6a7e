#pragma once

#include <chrono>
#include <string_view>
#include <variant>

#include "base/utc.h"

namespace server {

/// One end of a report: a moment, or what the clocks of the report's time zone show.
using ReportTime = std::variant<base::UtcSecond, std::chrono::local_seconds>;

/// Takes a month, a date or a time. Only a time with Z or an offset is a moment. Throws Refusal, naming
/// `argument`.
ReportTime parse_report_time(std::string_view text, std::string_view argument);

/// The first day of the last `count` days or months, of which the present one is the last.
std::chrono::local_days start_of_last(int count, bool in_months, std::chrono::local_days today);

}  // namespace server
