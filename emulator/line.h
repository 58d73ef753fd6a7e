#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace emulator {

/// The far end of one of a module's ports: a TCP connection or a pseudo-terminal. One thread may read while
/// another writes.
class Line {
 public:
  virtual ~Line() = default;

  /// Waits for some bytes. Returns none once the line has closed.
  virtual std::string read() = 0;

  /// Bytes that nobody is there to take are lost, as on a cable.
  virtual void write(std::string_view bytes) = 0;
};

/// The length of the header with which each message starts, such as "SM?VC".
inline constexpr std::size_t kHeaderLength = 5;

/// Answers each frame that comes in, until the line closes.
void serve_frames(Line& line, const std::function<std::string(std::string_view frame)>& answer);

}  // namespace emulator
