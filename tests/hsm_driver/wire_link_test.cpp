#include <random>

#include <fcntl.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <termios.h>

#include "sts/module/frame.h"
#include "tests/hsm_driver/bench.h"

namespace hsm {
namespace {

using Kind = LinkAddress::Kind;
using testing::Contains;
using testing::Each;
using testing::ElementsAre;

/// For the tests that sit a time-out out. The others allow so long that a busy machine does not matter.
constexpr std::string_view kImpatient = "timeout_ms=1000";
constexpr std::string_view kPatient = "timeout_ms=60000";

std::string with_one_bit_flipped(std::string frame) {
  frame[10] ^= 1;
  return frame;
}

/// A driver, a cable and an emulator. Each sale is to a new meter, which must take its token.
class Site : public testing::Test {
 protected:
  Site(Kind kind, Api api)
      : api_(api),
        emulated_(api == Api::kSts6 ? emulator::Firmware::kVending : emulator::Firmware::kSts04a),
        cable_(kind, emulated_.port()) {
    reconnect(kPatient);
    key_ = find_key(*module_, kDesKey);
    cable_.take_heard();
  }

  std::unique_ptr<SecurityModule> new_driver(std::string_view timeout) {
    const std::string parameters = std::string(timeout) + (api_ == Api::kSts6 ? "" : "&api=sts04a");
    return connect(cable_.address(parameters), api_ == Api::kSts6 ? std::vector<StoredKey>() : legacy_map());
  }

  void reconnect(std::string_view timeout) { module_ = new_driver(timeout); }

  void sell() {
    const sts::Meter meter = meter_numbered(++sales_);
    const auto transfer = sts::Transfer::credit(0, sales_);
    EXPECT_TRUE(takes(virtual_meter(meter), module_->vend(key_, meter, transfer, sts::Tid(1000)), transfer));
  }

  /// Answers the next such request with what `change` makes of the true reply.
  void alter_next(const std::string& header, const std::function<std::string(std::string reply)>& change) {
    cable_.on_next(header,
                   [this, change](const std::string& frame) { cable_.write(change(cable_.answer(frame))); });
  }

  void damage_next(const std::string& header) {
    alter_next(header,
               [this](std::string reply) { return cable_.wrap(with_one_bit_flipped(std::move(reply))); });
  }

  /// Carries the next such request out, and sends its reply just before that to the next `until`.
  void hold_back(const std::string& header, const std::string& until) {
    cable_.on_next(header, [this, until](const std::string& frame) {
      alter_next(until, [this, late = cable_.answer(frame)](const std::string& reply) {
        return cable_.wrap(late) + cable_.wrap(reply);
      });
    });
  }

  Api api_;
  Emulated emulated_;
  Cable cable_;
  std::unique_ptr<SecurityModule> module_;
  StoredKey key_;
  int sales_ = 0;
};

class AnyWire : public Site, public testing::WithParamInterface<Kind> {
 protected:
  AnyWire() : Site(GetParam(), Api::kSts6) {}
};

INSTANTIATE_TEST_SUITE_P(, AnyWire, testing::Values(Kind::kSerial, Kind::kTcp, Kind::kEdp),
                         [](const auto& kind) {
                           return kind.param == Kind::kSerial ? "Serial"
                                  : kind.param == Kind::kTcp  ? "Tcp"
                                                              : "Edp";
                         });

TEST_P(AnyWire, EchoesOnOpeningAndThenUsesOneExchangeForAVend) {
  reconnect(kPatient);
  sell();
  sell();
  EXPECT_THAT(cable_.take_heard(), ElementsAre("GL?EC", "SM?VC", "SM?VC"));
  EXPECT_EQ(module_->is_exclusive(), GetParam() == Kind::kSerial);
}

TEST_P(AnyWire, JoinsAFrameThatComesAByteAtATime) {
  cable_.on_next("SM?VC", [&](const std::string& frame) {
    for (const char byte : cable_.wrap(cable_.answer(frame))) {
      cable_.write({byte});
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  });
  sell();
  EXPECT_THAT(cable_.take_heard(), ElementsAre("SM?VC"));
}

TEST_P(AnyWire, EchoesAfterABadChecksum) {
  damage_next("SM?VC");
  EXPECT_FAILS(sell(), "unknown", "damaged");
  sell();
  EXPECT_THAT(cable_.take_heard(), ElementsAre("SM?VC", "GL?EC", "SM?VC"));
}

TEST_P(AnyWire, NeverGivesALateReplyToTheNextMeter) {
  reconnect(kImpatient);
  hold_back("SM?VC", "GL?EC");
  EXPECT_FAILS(sell(), "unknown", "no reply in time");
  sell();
  EXPECT_THAT(cable_.take_heard(), ElementsAre("GL?EC", "SM?VC", "GL?EC", "SM?VC"));
}

TEST_P(AnyWire, TakesNoOldEchoForAFreshOne) {
  std::string old_echo;
  alter_next("GL?EC", [&](const std::string& reply) { return old_echo = cable_.wrap(reply); });
  alter_next("GL?EC", [&](const std::string& /*reply*/) { return old_echo; });
  damage_next("SM?VC");
  reconnect(kImpatient);
  EXPECT_FAILS(sell(), "unknown", "damaged");
  EXPECT_FAILS(sell(), "not sent", "no echo");
  EXPECT_THAT(cable_.take_heard(), ElementsAre("GL?EC", "SM?VC", "GL?EC"));
  sell();
}

TEST_P(AnyWire, SendsNothingButTheEchoToASilentModule) {
  cable_.on_next("GL?EC", [](const std::string& /*frame*/) {});
  reconnect(kImpatient);
  EXPECT_FAILS(sell(), "not sent", "no module answered within 1000 ms");
  EXPECT_THAT(cable_.take_heard(), ElementsAre("GL?EC"));
  sell();
}

TEST_P(AnyWire, EchoesWhenATokenWaitsUnasked) {
  cable_.send(cable_.answer(sts::seal_frame("SM?VCN1~P600727000000000009~N1~N7~N2~N0~H01~H599868~")));
  cable_.await_delivery();
  sell();
  EXPECT_THAT(cable_.take_heard(), ElementsAre("GL?EC", "SM?VC"));
}

TEST_P(AnyWire, DropsTheReplyThatFollowsNoise) {
  cable_.on_next("SM?VC", [&](const std::string& frame) {
    cable_.send("\xFF\x80noise\r");
    alter_next("GL?EC", [this, late = cable_.answer(frame)](const std::string& reply) {
      return cable_.wrap(late) + cable_.wrap(reply);
    });
  });
  EXPECT_FAILS(sell(), "unknown", "damaged");
  sell();
}

TEST_P(AnyWire, RejectsTheReplyToAnotherCommand) {
  alter_next("SM?VC", [&](const std::string& /*reply*/) {
    return cable_.wrap(cable_.answer(sts::seal_frame("SM?DI")));
  });
  EXPECT_FAILS(sell(), "unknown", "does not fit");
  sell();
  EXPECT_THAT(cable_.take_heard(), ElementsAre("SM?VC", "GL?EC", "SM?VC"));
}

TEST_P(AnyWire, EchoesAfterASoundFrameThatMakesNoSense) {
  alter_next("SM?VC",
             [&](const std::string& /*reply*/) { return cable_.wrap(sts::seal_frame("SM!VC00N1~")); });
  EXPECT_FAILS(sell(), "unknown", "does not fit");
  sell();
  EXPECT_THAT(cable_.take_heard(), ElementsAre("SM?VC", "GL?EC", "SM?VC"));
}

TEST_P(AnyWire, DoesNotTakeTheAnswerToNoiseForARefusal) {
  for (const std::string error : {"GL!ER20", "GL!ER21"}) {
    alter_next("SM?VC", [&](const std::string& reply) {
      return cable_.wrap(sts::seal_frame(error)) + cable_.wrap(reply);
    });
    EXPECT_FAILS(sell(), "unknown", "SM?VC");
    sell();
  }
}

TEST_P(AnyWire, BelievesAGeneralErrorThatComesAlone) {
  EXPECT_FAILS(module_->manufacturing()->read_ditk(sts::Ea::kSta), "allowance", "21 INVALID_REQUEST_HEADER");
  sell();
  EXPECT_THAT(cable_.take_heard(), ElementsAre("SM?MQ", "GL?EC", "SM?VC"));
}

TEST_P(AnyWire, EchoesAgainIfTheEchoRunsIntoTheStumpOfACommand) {
  cable_.on_next("GL?EC",
                 [&](const std::string& frame) { cable_.send(cable_.answer("SM?VCN1~P6007" + frame)); });
  reconnect(kPatient);
  sell();
  EXPECT_THAT(cable_.take_heard(), ElementsAre("GL?EC", "GL?EC", "SM?VC"));
}

TEST_P(AnyWire, ComesBackAfterUnpluggingInMidCommand) {
  cable_.on_next("SM?VC", [&](const std::string& frame) {
    cable_.write(cable_.wrap(cable_.answer(frame)).substr(0, 20));
    cable_.unplug();
  });
  EXPECT_FAILS(sell(), "unknown", "");
  cable_.plug_in();
  sell();
  EXPECT_THAT(cable_.take_heard(), ElementsAre("SM?VC", "GL?EC", "SM?VC"));
}

TEST_P(AnyWire, TellsOfUnpluggingBetweenCommandsSinceTheModuleMayBeAnother) {
  cable_.unplug();
  cable_.plug_in();
  EXPECT_FAILS(sell(), "not sent", "");
  EXPECT_THAT(cable_.take_heard(), ElementsAre());
  sell();
}

TEST_P(AnyWire, ReportsATamperedModuleAndStillReadsItsLog) {
  emulated_.device().tamper();
  EXPECT_FAILS(sell(), "device", "57 TAMPERED_STATE");
  EXPECT_FAILS(module_->identify(), "device", "57 TAMPERED_STATE");
  EXPECT_THAT(module_->read_log(0).value().message, testing::HasSubstr("Tampering"));
}

TEST_P(AnyWire, ReportsATamperedModuleThatWillNotEcho) {
  alter_next("GL?EC", [&](const std::string& /*reply*/) { return cable_.wrap(sts::seal_frame("GL!ER57")); });
  reconnect(kPatient);
  EXPECT_FAILS(sell(), "device", "57 TAMPERED_STATE");
  EXPECT_THAT(cable_.take_heard(), ElementsAre("GL?EC"));
}

TEST_P(AnyWire, GivesEveryMeterItsOwnTokenUnderRandomFaults) {
  std::mt19937 random(62055);
  int failures = 0;
  for (int round = 0; round < 200; ++round) {
    const unsigned fault = random() % 8;
    const unsigned place = random() % 40;
    alter_next("SM?VC", [=, this](std::string reply) {
      if (fault == 0) reply[place] ^= 0x40;
      if (fault == 1) reply.erase(place, 1);
      if (fault == 2) return cable_.wrap(reply.substr(0, place) + '\r') + cable_.wrap(reply.substr(place));
      if (fault == 3) return cable_.wrap("\x01\r") + cable_.wrap(reply);
      return cable_.wrap(reply);
    });
    const std::string outcome = outcome_of([&] { sell(); });
    EXPECT_THAT(outcome, testing::StartsWith(fault < 4 ? "unknown" : "ok"));
    failures += fault < 4 ? 1 : 0;
  }
  EXPECT_GT(failures, 50);
}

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

class LegacySerial : public Site {
 protected:
  LegacySerial() : Site(Kind::kSerial, Api::kSts04a) {}
};

TEST_F(LegacySerial, AsksForADamagedReplyAgainInsteadOfVendingTwice) {
  damage_next("SM?TC");
  damage_next("GL?RR");
  sell();
  sell();
  EXPECT_THAT(cable_.take_heard(), ElementsAre("SM?TC", "GL?RR", "GL?RR", "GL?EC", "SM?TC"));
}

TEST_F(LegacySerial, GivesUpAfterTwoRepeats) {
  for (const std::string header : {"SM?TC", "GL?RR", "GL?RR"}) damage_next(header);
  EXPECT_FAILS(sell(), "unknown", "damaged");
  sell();
}

TEST_F(LegacySerial, RefusesARepeatOfThePreviousMetersToken) {
  sell();
  cable_.on_next("SM?TC", [&](const std::string& /*lost*/) { cable_.write("noise\r"); });
  EXPECT_FAILS(sell(), "unknown", "damaged");
  EXPECT_THAT(cable_.take_heard(), Contains("GL?RR"));
  sell();
}

TEST_F(LegacySerial, DropsTheSecondCopyOfAReplyThatFollowedNoise) {
  alter_next("SM?TC", [](const std::string& reply) { return "noise\r" + reply; });
  hold_back("GL?RR", "GL?EC");
  sell();
  sell();
}

TEST_F(LegacySerial, ReportsATamperedModule) {
  emulated_.device().tamper();
  EXPECT_FAILS(sell(), "device", "01 DEVICE_FAILURE");
}

class LegacyEdp : public Site {
 protected:
  LegacyEdp() : Site(Kind::kEdp, Api::kSts04a) {}
};

TEST_F(LegacyEdp, AsksForNoRepeatSinceItMightBeAnotherHosts) {
  damage_next("SM?TC");
  EXPECT_FAILS(sell(), "unknown", "damaged");
  sell();
  EXPECT_THAT(cable_.take_heard(), Each(testing::Ne("GL?RR")));
}

}  // namespace
}  // namespace hsm
