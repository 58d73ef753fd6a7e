#include "emulator/serve/descriptor_line.h"

#include <algorithm>
#include <array>
#include <cerrno>

#include <poll.h>
#include <unistd.h>

#include "emulator/secret.h"

namespace emulator {
namespace {

using namespace std::chrono_literals;

constexpr int kBitsPerByte = 10;

/// A peer that takes nothing for this long has stopped listening.
constexpr int kWritePatienceMs = 1000;

/// Paced bytes go in bursts of about this length, as they come from a USB adapter.
constexpr auto kBurst = 4ms;

}  // namespace

DescriptorLine::DescriptorLine(int fd, int stop_fd, int baud) : fd_(fd), stop_fd_(stop_fd), baud_(baud) {}

std::string DescriptorLine::read() {
  if (arriving_.empty() && !receive()) return "";
  // Up to the end of a frame, so that each frame is acted on when its own last byte is due.
  const std::size_t size = std::min(arriving_.find('\r'), arriving_.size() - 1) + 1;
  wire_time_ += time_for(size);
  if (baud_ > 0 && !sleep_until(wire_time_)) return "";
  std::string bytes = arriving_.substr(0, size);
  std::rotate(arriving_.begin(), arriving_.begin() + static_cast<std::ptrdiff_t>(size), arriving_.end());
  wipe(&arriving_[arriving_.size() - size], size);  // the key-entry device sends keys
  arriving_.resize(arriving_.size() - size);
  return bytes;
}

void DescriptorLine::write(std::string_view bytes) {
  if (baud_ == 0) {
    send(bytes);
    return;
  }
  // Each deadline counts from the start, so that late wake-ups do not add up.
  const Clock::time_point start = Clock::now();
  const std::size_t burst = std::max<std::size_t>(1, kBurst / time_for(1));
  for (std::size_t sent = 0; sent < bytes.size(); sent += burst) {
    const std::string_view part = bytes.substr(sent, burst);
    if (!sleep_until(start + time_for(sent + part.size())) || !send(part)) return;
  }
}

DescriptorLine::Clock::duration DescriptorLine::time_for(std::size_t bytes) const {
  if (baud_ == 0) return {};
  return std::chrono::nanoseconds(1s) * static_cast<std::int64_t>(bytes) * kBitsPerByte / baud_;
}

bool DescriptorLine::sleep_until(Clock::time_point deadline) const {
  pollfd stop{stop_fd_, POLLIN, 0};
  for (auto left = deadline - Clock::now(); left > 0s; left = deadline - Clock::now()) {
    const timespec timeout{left / 1s, left % 1s / 1ns};
    if (::ppoll(&stop, 1, &timeout, nullptr) > 0) return false;
  }
  return true;
}

bool DescriptorLine::wait_for(short events, int milliseconds) const {
  std::array<pollfd, 2> watched{{{fd_, events, 0}, {stop_fd_, POLLIN, 0}}};
  const int ready = ::poll(watched.data(), watched.size(), milliseconds);
  return ready < 0 ? errno == EINTR : ready > 0 && watched[1].revents == 0;
}

bool DescriptorLine::receive() {
  constexpr std::size_t kBlockBytes = 4096;
  while (wait_for(POLLIN, -1)) {
    arriving_.resize(kBlockBytes);
    const ssize_t size = ::read(fd_, arriving_.data(), arriving_.size());
    arriving_.resize(std::max<ssize_t>(size, 0));
    wire_time_ = Clock::now();
    if (size >= 0 || (errno != EAGAIN && errno != EINTR)) return size > 0;
  }
  return false;
}

bool DescriptorLine::send(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t size = ::write(fd_, bytes.data(), bytes.size());
    if (size >= 0) {
      bytes.remove_prefix(size);
    } else if ((errno != EAGAIN && errno != EINTR) || !wait_for(POLLOUT, kWritePatienceMs)) {
      return false;
    }
  }
  return true;
}

}  // namespace emulator
