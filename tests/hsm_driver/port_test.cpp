#include <fcntl.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <termios.h>

#include "sts/module/frame.h"
#include "tests/hsm_driver/site.h"

namespace hsm {
namespace {

using Kind = LinkAddress::Kind;
using testing::ElementsAre;

class Serial : public Site {
 protected:
  Serial() : Site(Kind::kSerial, Api::kSts6) {}
};

TEST_F(Serial, IsRaw8N1AtTheRateAskedFor) {
  for (const auto& [parameters, speed] : {std::pair{"", B9600}, std::pair{"baud=115200", B115200}}) {
    reconnect(parameters);
    sell();
    const base::UniqueFd line(::open(cable_.address().device.c_str(), O_RDONLY | O_NOCTTY));
    termios settings{};
    ASSERT_EQ(::tcgetattr(line.get(), &settings), 0);
    EXPECT_EQ(::cfgetospeed(&settings), speed);
    EXPECT_EQ(settings.c_cflag & (CSIZE | PARENB | CSTOPB | CRTSCTS), CS8);
    EXPECT_EQ(settings.c_iflag & (IXON | IXOFF | ICRNL), 0);
    EXPECT_EQ(settings.c_lflag & (ICANON | ECHO), 0);
  }
}

TEST_F(Serial, BelongsToOneLinkAtATime) {
  const auto second = new_driver("baud=1200");
  EXPECT_FAILS(second->identify(), "not sent", "in use");
  sell();
  EXPECT_THAT(cable_.take_heard(), ElementsAre("SM?VC"));
  module_.reset();
  EXPECT_EQ(outcome_of([&] { second->identify(); }), "ok");
}

TEST_F(Serial, SaysWhenTheDeviceIsAbsentOrNoTerminal) {
  cable_.unplug();
  reconnect(kPatient);
  EXPECT_FAILS(sell(), "not sent", "is absent");
  base::write_file(cable_.address().device, "notes", base::Readers::kOwner);
  EXPECT_FAILS(sell(), "not sent", "not a serial device");
  EXPECT_EQ(base::read_file(cable_.address().device), "notes");
}

TEST_F(Serial, FindsTheEchoBehindTheStumpOfALateReply) {
  reconnect(kImpatient);
  alter_next("SM?VC", [](const std::string& reply) { return reply.substr(0, 30); });
  EXPECT_FAILS(sell(), "unknown", "no reply in time");
  sell();
  EXPECT_THAT(cable_.take_heard(), ElementsAre("GL?EC", "SM?VC", "GL?EC", "SM?VC"));
}

class Tcp : public Site {
 protected:
  Tcp() : Site(Kind::kTcp, Api::kSts6) {}
};

TEST_F(Tcp, StopsReadingAFrameThatNeverEnds) {
  alter_next("SM?VC",
             [](const std::string& /*reply*/) { return std::string(3 * sts::kLargestFrameBytes, 'x'); });
  EXPECT_FAILS(sell(), "unknown", "damaged");
  sell();
}

TEST_F(Tcp, FindsAHostByName) {
  LinkAddress address = cable_.address();
  address.host = "localhost";
  EXPECT_FALSE(connect(address)->identify().module_id.empty());
}

TEST(TcpPort, ThatNobodyListensOnIsNamed) {
  const LinkAddress address = Cable(Kind::kTcp, nullptr).address();
  EXPECT_FAILS(connect(address)->identify(), "not sent", "cannot connect to 127.0.0.1");
}

TEST(TcpPort, ThatNeverAcceptsIsGivenUpOn) {
  // Once its backlog of one is full, a listener lets connections hang.
  const base::UniqueFd listener(::socket(AF_INET, SOCK_STREAM, 0));
  const base::UniqueFd first(::socket(AF_INET, SOCK_STREAM, 0));
  sockaddr_in place{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  auto* name = reinterpret_cast<sockaddr*>(&place);
  socklen_t size = sizeof place;
  ASSERT_EQ(::bind(listener.get(), name, size), 0);
  ASSERT_EQ(::getsockname(listener.get(), name, &size), 0);
  ASSERT_EQ(::listen(listener.get(), 0), 0);
  ASSERT_EQ(::connect(first.get(), name, size), 0);
  const auto address =
      LinkAddress::parse("tcp://127.0.0.1:" + std::to_string(ntohs(place.sin_port)) + "?timeout_ms=200");
  EXPECT_FAILS(connect(address)->identify(), "not sent", "");
}

class Edp : public Site {
 protected:
  Edp() : Site(Kind::kEdp, Api::kSts6) {}
};

TEST_F(Edp, PutsALengthAndAHeaderBeforeEachFrame) {
  module_->read_clock();
  EXPECT_THAT(cable_.bytes_heard(), testing::EndsWith(std::string("\x00\x10\xED\xF1\x2B\x00\xFE\xED", 8) +
                                                      sts::seal_frame("SM?QD")));
}

TEST_F(Edp, ConnectsAgainAfterAnImpossibleLength) {
  alter_next("SM?VC", [](const std::string& reply) { return reply; });
  EXPECT_FAILS(sell(), "unknown", "does not speak EDP");
  sell();
}

}  // namespace
}  // namespace hsm
