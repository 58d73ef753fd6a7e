#include "net/network.h"

#include <arpa/inet.h>

#include "base/text.h"

namespace net {

std::optional<Network> Network::parse(std::string_view text) {
  const std::size_t slash = text.find('/');
  const std::string address(text.substr(0, slash));
  const bool is_ipv4 = address.find(':') == std::string::npos;
  const int all_bits = is_ipv4 ? 32 : 128;
  const std::optional<int> bits =
      slash == std::string_view::npos ? all_bits : base::parse_number<int>(text.substr(slash + 1));
  Network network;
  if (!base::is_printable_ascii(text) || !bits || *bits < 0 || *bits > all_bits ||
      inet_pton(AF_INET6, ((is_ipv4 ? "::ffff:" : "") + address).c_str(), network.octets_.data()) != 1 ||
      (is_ipv4 && address.find('.') == std::string::npos))
    return std::nullopt;
  network.prefix_bits_ = 128 - all_bits + *bits;
  return network;
}

bool Network::contains(std::string_view address) const {
  const std::optional<Network> host = parse(address.substr(0, address.find('%')));
  if (!host) return false;
  for (int bit = 0; bit < prefix_bits_; ++bit) {
    if (((octets_.at(bit / 8) ^ host->octets_.at(bit / 8)) & 0x80 >> bit % 8) != 0) return false;
  }
  return true;
}

}  // namespace net
