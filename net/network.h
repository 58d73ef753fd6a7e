#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>

namespace net {

/// A range of IP addresses.
class Network {
 public:
  /// "192.0.2.7", "192.0.2.0/24" or "2001:db8::/32". Empty for anything else, such as a host's name.
  static std::optional<Network> parse(std::string_view text);

  /// `address` is in digits.
  bool contains(std::string_view address) const;

 private:
  std::array<std::uint8_t, 16> octets_{};  ///< IPv4 is mapped into IPv6
  int prefix_bits_ = 0;
};

}  // namespace net
