#include "base/log.h"

#include <array>

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include "base/text.h"

namespace base {
namespace {

constexpr std::array kLevels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                             spdlog::level::err};

struct Log {
  Log() { configure(LogLevel::kInfo, LogFormat::kText); }

  void configure(LogLevel least, LogFormat new_format) {
    format = new_format;
    logger.set_level(kLevels.at(static_cast<std::size_t>(least)));
    logger.set_pattern(format == LogFormat::kJson ? R"({"time":"%Y-%m-%dT%T.%eZ","level":"%l",%v})"
                                                  : "%Y-%m-%dT%T.%eZ %-7l %v",
                       spdlog::pattern_time_type::utc);
  }

  spdlog::logger logger{"stsvend", std::make_shared<spdlog::sinks::stderr_sink_mt>()};
  LogFormat format = LogFormat::kText;
};

Log& the_log() {
  static Log log;
  return log;
}

/// A JSON string, which also reads well in a text line.
std::string quoted(std::string_view value) {
  std::string text = "\"";
  for (const char c : printable(value)) {
    if (c == '"' || c == '\\') text += '\\';
    text += c;
  }
  return text + '"';
}

}  // namespace

void configure_log(LogLevel least, LogFormat format) { the_log().configure(least, format); }

void log(LogLevel level, std::string_view event, LogFields fields) {
  auto& [logger, format] = the_log();
  const auto severity = kLevels.at(static_cast<std::size_t>(level));
  if (!logger.should_log(severity)) return;
  const bool json = format == LogFormat::kJson;
  std::string line = json ? "\"event\":" + quoted(event) : printable(event);
  for (const auto& [name, value] : fields) {
    line += json ? "," + quoted(name) + ":" : " " + std::string(name) + "=";
    line += quoted(value);
  }
  logger.log(severity, std::string_view(line));
}

}  // namespace base
