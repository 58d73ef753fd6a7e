#pragma once

#include <chrono>

namespace net {

struct Limits {
  std::size_t connections = 10'000;
  std::chrono::seconds handshake{10};
  std::chrono::seconds read{10};  ///< from a request's first byte to its last
  std::chrono::seconds write{10};
  std::chrono::seconds idle{3600};
};

}  // namespace net
