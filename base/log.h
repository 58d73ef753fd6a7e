#pragma once

#include <cstdint>
#include <initializer_list>
#include <string_view>
#include <utility>

namespace base {

enum class LogLevel { kDebug, kInfo, kWarning, kError };
enum class LogFormat { kText, kJson };

/// Call this before starting threads. Until it is called, the log is text, from kInfo upwards.
void configure_log(LogLevel least, LogFormat format);

/// From now on, what libraries write to the C stream `stderr` goes through the log's queue too. libpq writes
/// there while it connects. Call before starting threads.
void route_standard_error();

using LogFields = std::initializer_list<std::pair<std::string_view, std::string_view>>;

/// Queues one line for standard error, from any thread, and never waits. Values may hold any bytes: they are
/// escaped. Never pass a key, a password, an access token or an STS token.
void log(LogLevel level, std::string_view event, LogFields fields = {});

/// How many lines were lost because standard error did not take them.
std::uint64_t dropped_log_lines();

/// Waits, for a second at most, until the lines are written. A normal exit does this too.
void flush_log();

}  // namespace base
