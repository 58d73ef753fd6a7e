#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

namespace base {

using UtcSecond = std::chrono::sys_seconds;
using UtcMinute = std::chrono::sys_time<std::chrono::minutes>;

UtcSecond utc_now();

inline UtcMinute to_minute(UtcSecond time) { return std::chrono::floor<std::chrono::minutes>(time); }

/// Midnight at the start of 1 January.
constexpr UtcMinute new_year(int year) { return std::chrono::sys_days{std::chrono::year{year} / 1 / 1}; }

/// Writes a time as "20260302T120000Z", the TIMESTAMP of the STS specifications.
std::string to_timestamp(UtcSecond time);
std::optional<UtcSecond> parse_timestamp(std::string_view text);

/// Writes a time as "2026-03-02T12:00:00Z".
std::string to_iso(UtcSecond time);

/// A UTC time as people type it: "2026-03-02", "2026-03-02 12:00", "2026-03-02T12:00:00Z" or a TIMESTAMP.
std::optional<UtcSecond> parse_utc(std::string_view text);
/// Reads such a time that ends in Z or in an offset such as +05:45, and no other.
std::optional<UtcSecond> parse_with_offset(std::string_view text);
/// Reads either.
inline std::optional<UtcSecond> parse_moment(std::string_view text) {
  const std::optional<UtcSecond> moment = parse_with_offset(text);
  return moment ? moment : parse_utc(text);
}

}  // namespace base
