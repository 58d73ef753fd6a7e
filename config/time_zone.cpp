#include "config/time_zone.h"

#include <algorithm>
#include <filesystem>

#include <fmt/core.h>
#include <glib.h>

#include "base/text.h"

namespace config {

std::optional<TimeZone> TimeZone::find(std::string_view name) {
  const std::string wanted = base::to_lower(base::trim(name));
  if (wanted == "utc") return TimeZone();
  // GLib would also take a rule such as UTC+3, which POSIX reads as three hours behind.
  const std::filesystem::path database = "/usr/share/zoneinfo";
  std::filesystem::path file = database;
  for (const std::string_view part : base::split(wanted, '/')) {
    std::error_code unreadable;
    std::filesystem::directory_iterator entries(file, unreadable);
    const auto found = std::find_if(entries, {}, [&](const std::filesystem::path& each) {
      return base::to_lower(each.filename().string()) == part;
    });
    if (found == std::filesystem::directory_iterator()) return std::nullopt;
    file = *found;
  }
  TimeZone zone;
  zone.name_ = file.lexically_relative(database);
  // The database's other files, such as zone.tab and localtime, have no capital.
  if (std::isupper(static_cast<unsigned char>(zone.name_.front())) == 0 || !is_regular_file(file))
    return std::nullopt;
  GTimeZone* rules = g_time_zone_new_identifier(file.c_str());
  if (rules == nullptr) return std::nullopt;
  zone.rules_ = std::shared_ptr<GTimeZone>(rules, g_time_zone_unref);
  return zone;
}

TimeZone::Reading TimeZone::at(base::UtcSecond moment) const {
  const std::chrono::local_seconds in_utc(moment.time_since_epoch());
  if (!rules_) return {in_utc, name_};
  auto* rules = static_cast<GTimeZone*>(rules_.get());
  const int span = g_time_zone_find_interval(rules, G_TIME_TYPE_UNIVERSAL, moment.time_since_epoch().count());
  return {in_utc + std::chrono::seconds(g_time_zone_get_offset(rules, span)),
          g_time_zone_get_abbreviation(rules, span)};
}

std::string TimeZone::to_iso(base::UtcSecond moment) const {
  if (!rules_) return base::to_iso(moment);
  const std::int64_t minutes =
      (at(moment).time.time_since_epoch() - moment.time_since_epoch()) / std::chrono::minutes(1);
  return fmt::format("{:.19}{}{:02}:{:02}", base::to_iso(moment + std::chrono::minutes(minutes)),
                     minutes < 0 ? '-' : '+', std::abs(minutes) / 60, std::abs(minutes) % 60);
}

base::UtcSecond TimeZone::moment_of(std::chrono::local_seconds time) const {
  if (!rules_) return base::UtcSecond(time.time_since_epoch());
  auto* rules = static_cast<GTimeZone*>(rules_.get());
  gint64 shown = time.time_since_epoch().count();
  const int span = g_time_zone_adjust_time(rules, G_TIME_TYPE_STANDARD, &shown);
  return base::UtcSecond(std::chrono::seconds(shown - g_time_zone_get_offset(rules, span)));
}

}  // namespace config
