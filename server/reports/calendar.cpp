#include "server/reports/calendar.h"

#include "base/text.h"
#include "sts/fields.h"
#include "sts/refusal.h"

namespace server {

base::Task<Period> Calendar::resolve(const PeriodRequest& request, const std::string& usual_zone) {
  constexpr int kMostLastPeriods = 1000;
  if (request.last && (request.from || request.until))
    throw sts::Refusal(sts::Fault::kParamRange, "Give last, or from and until, but not both.");
  Period period;
  period.time_zone =
      co_await find_zone(request.time_zone.value_or(usual_zone), request.time_zone.has_value());
  std::optional<ReportTime> from = request.from;
  if (request.last) {
    const auto count = static_cast<int>(sts::in_range(*request.last, 1, kMostLastPeriods, "last"));
    const std::chrono::local_days today = co_await store_.today(period.time_zone);
    from = std::chrono::local_seconds(start_of_last(count, request.is_monthly, today));
  }
  period.from = co_await moment_of(from, period.time_zone);
  period.until = co_await moment_of(request.until, period.time_zone);
  co_return period;
}

base::Task<std::string> Calendar::find_zone(std::string name, bool is_asked) {
  if (name == "UTC") co_return name;
  if (zones_.empty()) {
    const std::vector<std::string> names = co_await store_.time_zones();
    for (const std::string& each : names) zones_[base::to_lower(each)] = each;
  }
  const auto found = zones_.find(base::to_lower(base::trim(name)));
  if (found != zones_.end()) co_return found->second;
  throw sts::Refusal(is_asked ? sts::Fault::kParamRange : sts::Fault::kSetting,
                     "{} is {}; give UTC, or a place in the time zone database, such as Africa/Nairobi.",
                     is_asked ? "timeZone" : "The setting reports.time_zone", base::quote(name));
}

base::Task<std::optional<base::UtcSecond>> Calendar::moment_of(std::optional<ReportTime> time,
                                                               const std::string& zone) {
  if (!time) co_return std::nullopt;
  if (const auto* moment = std::get_if<base::UtcSecond>(&*time)) co_return *moment;
  const auto shown = std::get<std::chrono::local_seconds>(*time);
  if (zone == "UTC") co_return base::UtcSecond(shown.time_since_epoch());
  co_return co_await store_.moment_of(shown, zone);
}

}  // namespace server
