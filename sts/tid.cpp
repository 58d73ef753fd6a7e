#include "sts/tid.h"

namespace sts {

int BaseDate::year() const {
  return static_cast<int>(std::chrono::year_month_day(std::chrono::floor<std::chrono::days>(start_)).year());
}

base::UtcMinute reserved_minute_of_day(base::UtcMinute minute) {
  return std::chrono::floor<std::chrono::days>(minute) + std::chrono::minutes(1);
}

}  // namespace sts
