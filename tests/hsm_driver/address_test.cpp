#include <gmock/gmock.h>

#include "hsm_driver/connect.h"
#include "sts/refusal.h"

namespace hsm {
namespace {

using Kind = LinkAddress::Kind;
using testing::HasSubstr;
using testing::ThrowsMessage;

TEST(LinkAddress, HasDefaults) {
  const auto serial = LinkAddress::parse("serial:/dev/ttyUSB0");
  EXPECT_EQ(serial.kind, Kind::kSerial);
  EXPECT_EQ(serial.device, "/dev/ttyUSB0");
  EXPECT_EQ(serial.baud, 9600);
  EXPECT_EQ(serial.api, Api::kSts6);
  EXPECT_EQ(serial.timeout.count(), 5000);
  EXPECT_EQ(LinkAddress::parse("edp://conductor").port, 5100);
  EXPECT_EQ(LinkAddress::parse("emulator:").kind, Kind::kEmulator);
}

TEST(LinkAddress, ReadsEveryPart) {
  const auto serial =
      LinkAddress::parse(" serial:///dev/serial/by-path/pci-0000:00:14.0?baud=115200&api=sts04a ");
  EXPECT_EQ(serial.device, "/dev/serial/by-path/pci-0000:00:14.0");
  EXPECT_EQ(serial.baud, 115200);
  EXPECT_EQ(serial.api, Api::kSts04a);

  const auto tcp = LinkAddress::parse("TCP://[::1]:7000/?timeout_ms=250");
  EXPECT_EQ(tcp.kind, Kind::kTcp);
  EXPECT_EQ(tcp.host, "::1");
  EXPECT_EQ(tcp.port, 7000);
  EXPECT_EQ(tcp.timeout.count(), 250);
  EXPECT_EQ(LinkAddress::parse("emulator:?api=sts04a").api, Api::kSts04a);
}

TEST(LinkAddress, NamesWhatIsWrong) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", "no known kind"},
      {"/dev/ttyUSB0", "no known kind"},
      {"http://host:80", "no known kind"},
      {"emulator:x", "only parameters"},
      {"serial:ttyUSB0", "full path"},
      {"serial://dev/ttyUSB0", "full path"},
      {"serial:/dev/tty\n0", "printable"},
      {"serial:/dev/ttyS0?baud=9601", "give one of 1200"},
      {"serial:/dev/ttyS0?speed=9600", "unknown parameter 'speed'"},
      {"serial:/dev/ttyS0?baud=9600&baud=1200", "twice"},
      {"tcp://host", "host and a port"},
      {"tcp://:5100", "host and a port"},
      {"tcp://::1:5100", "host and a port"},
      {"tcp:host:5100", "host and a port"},
      {"tcp://host:65536", "from 1 to 65535"},
      {"tcp://host:1?baud=9600", "unknown parameter 'baud'"},
      {"edp://host?api=sts5", "sts6 or sts04a"},
      {"edp://host?timeout_ms=0", "from 1 to 600000"},
      {"edp://host?timeout_ms", "from 1 to 600000"},
  };
  for (const auto& bad : cases) {
    EXPECT_THAT([&] { LinkAddress::parse(bad.first); }, ThrowsMessage<sts::Refusal>(HasSubstr(bad.second)))
        << bad.first;
  }
}

TEST(Connect, RefusesWhatDoesNotSuitTheAddress) {
  EXPECT_THAT([] { connect(LinkAddress::parse("emulator:")); },
              ThrowsMessage<sts::Refusal>(HasSubstr("no built-in")));
  EXPECT_THAT([] { connect(LinkAddress::parse("serial:/absent"), {StoredKey{1}}); },
              ThrowsMessage<sts::Refusal>(HasSubstr("api=sts04a")));
}

}  // namespace
}  // namespace hsm
