#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>

namespace net {

/// A range of IP addresses.
class Network {
 public:
  /// Reads "192.0.2.7", "192.0.2.0/24" or "2001:db8::/32". Anything else, such as a host name, gives nothing.
  static std::optional<Network> parse(std::string_view text);

  /// `address` must be in digits: no range contains a host's name.
  bool contains(std::string_view address) const;

 private:
  std::array<std::uint8_t, 16> octets_{};  ///< IPv4 is mapped into IPv6
  int prefix_bits_ = 0;
};

}  // namespace net
