#pragma once

#include <chrono>

namespace net {

struct Limits {
  std::size_t connections = 10'000;
  std::chrono::seconds handshake{10};
  std::chrono::seconds read{10};  ///< the time from a request's first byte to its last
  std::chrono::seconds write{10};
  std::chrono::seconds idle{3600};
  bool keeps_known_clients = true;  ///< however long they are idle, while TCP keep-alive finds them there
};

}  // namespace net
