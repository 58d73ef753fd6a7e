#include <gmock/gmock.h>

#include "net/network.h"
#include "net/proxy_header.h"

namespace net {
namespace {

using namespace std::string_literals;

std::string binary(const std::string& rest) { return "\r\n\r\n\0\r\nQUIT\n"s + rest; }

TEST(ProxyHeader, IsReadWhereverItIsCutAndTakesNothingThatFollows) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"PROXY TCP4 192.0.2.7 192.0.2.1 65535 0\r\n", "192.0.2.7"},
      {"PROXY TCP6 ::FFFF:192.0.2.7 ::1 1 2\r\n", "192.0.2.7"},
      {"PROXY UNKNOWN anything at all\r\n", ""},
      {binary("\x21\x11\0\x0C\xC0\0\2\7\xC0\0\2\1\0\1\0\2"s), "192.0.2.7"},
      {binary("\x20\x11\0\x0C\xC0\0\2\7\xC0\0\2\1\0\1\0\2"s), ""},
      {binary("\x21\0\0\0"s), ""}};
  for (const auto& [header, client] : cases) {
    for (std::size_t size = 0; size < header.size(); ++size)
      EXPECT_FALSE(parse_proxy_header(header.substr(0, size)));
    EXPECT_THAT(parse_proxy_header(header + "\x16\r\n"),
                testing::Optional(testing::FieldsAre(header.size(), client)));
  }
  EXPECT_THAT(parse_proxy_header("\x16"), testing::Optional(testing::FieldsAre(0, "")));
}

TEST(ProxyHeader, IsRefusedIfMalformed) {
  for (const std::string& header :
       {"PROXY TCP4 192.0.2.7 192.0.2.1 1\r\n"s, "PROXY TCP4 ::1 ::1 1 2\r\n"s, "PROXY \r\n"s,
        "PROXY TCP4 192.0.2.7 192.0.2.1 1 65536\r\n"s, "PROXY TCP4 192.0.2.7\0x 192.0.2.1 1 2\r\n"s,
        "PROXY UNKNOWN" + std::string(94, ' '), "PROXI"s, binary("\x11\x11\0\0"s), binary("\x21\x11\0\1x"s),
        binary("\x21\x11\xFF\xFF"s), binary("\x21\x41\0\0"s)})
    EXPECT_THROW(parse_proxy_header(header), std::invalid_argument) << header;
}

TEST(Network, ContainsJustItsAddresses) {
  EXPECT_TRUE(Network::parse("10.1.2.0/23").value().contains("10.1.3.255"));
  EXPECT_FALSE(Network::parse("10.1.2.0/23").value().contains("10.1.4.0"));
  EXPECT_FALSE(Network::parse("10.1.2.3").value().contains("10.1.2.2"));
  EXPECT_FALSE(Network::parse("0.0.0.0/0").value().contains("::1"));
  EXPECT_TRUE(Network::parse("fe80::/10").value().contains("fe80::1%eth0"));
  for (const char* text : {"", "host", "abcd", "10.1.2", "10.1.2.3/", "10.1.2.3/-1", "::1/129"})
    EXPECT_FALSE(Network::parse(text)) << text;
}

}  // namespace
}  // namespace net
