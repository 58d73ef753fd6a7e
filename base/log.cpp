#include "base/log.h"

#include <array>
#include <cstdio>
#include <mutex>

#include <spdlog/logger.h>
#include <spdlog/sinks/base_sink.h>
#include <unistd.h>

#include "base/line_writer.h"
#include "base/text.h"

namespace base {
namespace {

constexpr std::array kLevels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                             spdlog::level::err};

/// About 5,000 lines.
constexpr std::size_t kQueueBytes = std::size_t{1} << 20;
constexpr std::chrono::seconds kLongestFlush{1};
constexpr std::chrono::milliseconds kLongestWaitForText{100};

class StandardError : public spdlog::sinks::base_sink<std::mutex> {
 public:
  LineWriter writer{STDERR_FILENO, kQueueBytes};

 private:
  void sink_it_(const spdlog::details::log_msg& message) override {
    spdlog::memory_buf_t line;
    formatter_->format(message, line);
    writer.add({line.data(), line.size()});
  }
  void flush_() override { writer.flush(kLongestFlush); }
};

struct Log {
  Log() { configure(LogLevel::kInfo, LogFormat::kText); }
  Log(const Log&) = delete;
  ~Log() { logger.flush(); }

  void configure(LogLevel least, LogFormat new_format) {
    format = new_format;
    logger.set_level(kLevels.at(static_cast<std::size_t>(least)));
    logger.set_pattern(format == LogFormat::kJson ? R"({"time":"%Y-%m-%dT%T.%eZ","level":"%l",%v})"
                                                  : "%Y-%m-%dT%T.%eZ %-7l %v",
                       spdlog::pattern_time_type::utc);
  }

  std::shared_ptr<StandardError> sink = std::make_shared<StandardError>();
  spdlog::logger logger{"stsvend", sink};
  LogFormat format = LogFormat::kText;
};

Log& the_log() {
  static Log log;
  return log;
}

/// Adds a JSON string, which also reads well in a text line.
void add_quoted(std::string& line, std::string_view value) {
  line += '"';
  for (const char c : value) {
    if (c == '"' || c == '\\') line += '\\';
    if (c >= ' ' && c <= '~') {
      line += c;
    } else {
      line += '\\' + printable({&c, 1});
    }
  }
  line += '"';
}

}  // namespace

void configure_log(LogLevel least, LogFormat format) { the_log().configure(least, format); }

void route_standard_error() {
  // Libraries write while the process exits, so this is never freed.
  static const auto* const kSink = new std::shared_ptr(the_log().sink);
  const auto write = [](void* /*cookie*/, const char* bytes, std::size_t size) {
    LineWriter& writer = (*kSink)->writer;
    // The text may be the last before an abort.
    if (writer.add({bytes, size})) writer.flush(kLongestWaitForText);
    return static_cast<ssize_t>(size);
  };
  if (std::FILE* stream = fopencookie(nullptr, "w", {.write = write})) {
    std::setvbuf(stream, nullptr, _IOLBF, BUFSIZ);
    stderr = stream;
  }
}

void log(LogLevel level, std::string_view event, LogFields fields) {
  auto& [sink, logger, format] = the_log();
  const auto severity = kLevels.at(static_cast<std::size_t>(level));
  if (!logger.should_log(severity)) return;
  const bool json = format == LogFormat::kJson;
  std::string line;
  line.reserve(256);
  line += json ? "\"event\":" : printable(event);
  if (json) add_quoted(line, event);
  for (const auto& [name, value] : fields) {
    line.append(json ? ",\"" : " ").append(name).append(json ? "\":" : "=");
    add_quoted(line, value);
  }
  logger.log(severity, std::string_view(line));
}

std::uint64_t dropped_log_lines() { return the_log().sink->writer.dropped(); }

void flush_log() { the_log().logger.flush(); }

}  // namespace base
