#pragma once

#include <initializer_list>
#include <string_view>
#include <utility>

namespace base {

enum class LogLevel { kDebug, kInfo, kWarning, kError };
enum class LogFormat { kText, kJson };

/// Call before starting threads. Until then, text from kInfo upwards is logged.
void configure_log(LogLevel least, LogFormat format);

using LogFields = std::initializer_list<std::pair<std::string_view, std::string_view>>;

/// Writes one line to standard error, from any thread. Values may hold any bytes: they are escaped.
/// Never pass a key, a password, an access token or an STS token.
void log(LogLevel level, std::string_view event, LogFields fields = {});

/// While one lives, the lines that its thread logs are held, to be written in one system call.
class HeldLog {
 public:
  HeldLog();
  HeldLog(const HeldLog&) = delete;
  ~HeldLog();
};

}  // namespace base
