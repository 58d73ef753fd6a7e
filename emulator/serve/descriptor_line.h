#pragma once

#include <chrono>
#include <string>

#include "emulator/line.h"

namespace emulator {

/// A line over a socket or a pseudo-terminal that does not block.
class DescriptorLine final : public Line {
 public:
  /// The line closes once `stop_fd` is readable. With a baud rate, each byte takes the ten bits of 8N1 in
  /// each direction; 0 is as fast as can be. The descriptors stay the caller's.
  DescriptorLine(int fd, int stop_fd, int baud);

  std::string read() override;
  void write(std::string_view bytes) override;

 private:
  using Clock = std::chrono::steady_clock;

  Clock::duration time_for(std::size_t bytes) const;
  /// The four calls below return false if the line has closed meanwhile.
  bool sleep_until(Clock::time_point deadline) const;
  bool wait_for(short events, int milliseconds) const;
  bool receive();
  bool send(std::string_view bytes) const;

  const int fd_;
  const int stop_fd_;
  const int baud_;

  std::string arriving_;           ///< taken from the descriptor, but still on the wire
  Clock::time_point wire_time_{};  ///< when the first of those bytes set out
};

}  // namespace emulator
