#pragma once

#include <optional>
#include <string>

// The PROXY protocol, versions 1 and 2, by which a load balancer that passes TLS through names its client.

namespace net {

inline constexpr std::size_t kLargestProxyHeaderBytes = 4096;

struct ProxyHeader {
  std::size_t size = 0;  ///< the header's bytes, or 0 if the connection does not begin with one
  std::string client;  ///< the address in digits; empty if none is named, as in the proxy's own health check
};

/// Reads the first bytes of a connection. Returns nothing if it needs more, in which case all of `bytes`
/// belong to the header. Throws std::invalid_argument if the header is malformed or too large.
std::optional<ProxyHeader> parse_proxy_header(std::string_view bytes);

}  // namespace net
