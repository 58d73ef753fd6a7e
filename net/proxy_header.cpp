#include "net/proxy_header.h"

#include <array>
#include <stdexcept>

#include <arpa/inet.h>

#include "base/bytes.h"
#include "base/text.h"

namespace net {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kTextSignature = "PROXY ";
constexpr std::string_view kBinarySignature = "\r\n\r\n\0\r\nQUIT\n"sv;
constexpr std::size_t kLongestLineBytes = 107;
constexpr std::size_t kBinaryHeadBytes = 16;

void require(bool holds, const char* otherwise) {
  if (!holds) throw std::invalid_argument(std::string("the PROXY header ") + otherwise);
}

/// As Address::host() would write it, so that one client has one spelling.
std::string in_digits(int family, const void* octets) {
  std::array<char, INET6_ADDRSTRLEN> digits{};
  const std::string_view text = inet_ntop(family, octets, digits.data(), digits.size());
  const bool is_mapped = text.starts_with("::ffff:") && text.find('.') != std::string_view::npos;
  return std::string(is_mapped ? text.substr(7) : text);
}

std::string checked_address(int family, std::string_view text) {
  in6_addr octets{};
  require(inet_pton(family, std::string(text).c_str(), &octets) == 1, "has a malformed address");
  return in_digits(family, &octets);
}

std::optional<ProxyHeader> parse_text(std::string_view bytes) {
  const std::size_t end = bytes.substr(0, kLongestLineBytes).find("\r\n");
  if (end == std::string_view::npos) {
    require(bytes.size() < kLongestLineBytes, "has no end");
    return std::nullopt;
  }
  require(base::is_printable_ascii(bytes.substr(0, end)), "is not text");
  const std::vector<std::string_view> words = base::split(bytes.substr(0, end), ' ');
  if (words.at(1) == "UNKNOWN") return ProxyHeader{end + 2};
  require(words.size() == 6 && (words[1] == "TCP4" || words[1] == "TCP6"), "is not for TCP4 or TCP6");
  require(base::parse_number<std::uint16_t>(words[4]) && base::parse_number<std::uint16_t>(words[5]),
          "has a malformed port");
  const int family = words[1] == "TCP4" ? AF_INET : AF_INET6;
  checked_address(family, words[3]);
  return ProxyHeader{end + 2, checked_address(family, words[2])};
}

std::optional<ProxyHeader> parse_binary(std::string_view bytes) {
  enum { kLocal = 0x20, kProxied = 0x21, kIpv4 = 1, kIpv6 = 2, kUnix = 3 };
  if (bytes.size() < kBinaryHeadBytes) return std::nullopt;
  const base::ByteView head = base::as_bytes(bytes);
  const int command = head[12];
  const int family = head[13] >> 4;
  const std::size_t size = kBinaryHeadBytes + base::from_big_endian(head.subspan(14, 2));
  require(command == kLocal || (command == kProxied && family <= kUnix),
          "has an unknown version, command or family");
  require(size <= kLargestProxyHeaderBytes, "is larger than 4 KiB");
  if (bytes.size() < size) return std::nullopt;
  if (command == kLocal || (family != kIpv4 && family != kIpv6)) return ProxyHeader{size};
  // Two addresses and two ports. Extensions may follow, and none matters here.
  require(size - kBinaryHeadBytes >= (family == kIpv4 ? 12 : 36), "is too short for its addresses");
  return ProxyHeader{size, in_digits(family == kIpv4 ? AF_INET : AF_INET6, &head[kBinaryHeadBytes])};
}

}  // namespace

std::optional<ProxyHeader> parse_proxy_header(std::string_view bytes) {
  if (bytes.starts_with(kTextSignature)) return parse_text(bytes);
  if (bytes.starts_with(kBinarySignature)) return parse_binary(bytes);
  if (kTextSignature.starts_with(bytes) || kBinarySignature.starts_with(bytes)) return std::nullopt;
  // TLS never begins as either signature does.
  require(bytes.front() != kTextSignature.front() && bytes.front() != kBinarySignature.front(),
          "is malformed");
  return ProxyHeader{};
}

}  // namespace net
