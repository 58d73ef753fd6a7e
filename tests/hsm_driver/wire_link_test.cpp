#include <random>

#include "sts/module/frame.h"
#include "tests/hsm_driver/site.h"

namespace hsm {
namespace {

using Kind = LinkAddress::Kind;
using testing::Contains;
using testing::Each;
using testing::ElementsAre;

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
    alter_next("SM?VC", [this, error](const std::string& reply) {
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

TEST_P(AnyWire, ReadsTheLogOfATamperedModuleThatWillNotEchoAndStaysOutOfStep) {
  emulated_.device().tamper();
  for (int echo = 0; echo < 2; ++echo)
    alter_next("GL?EC",
               [&](const std::string& /*reply*/) { return cable_.wrap(sts::seal_frame("GL!ER57")); });
  reconnect(kPatient);
  EXPECT_THAT(module_->read_log(0).value().message, testing::HasSubstr("Tampering"));
  EXPECT_FAILS(sell(), "device", "57 TAMPERED_STATE");
  EXPECT_THAT(cable_.take_heard(), ElementsAre("GL?EC", "SM?QL", "GL?EC"));
}

TEST_P(AnyWire, PassesOverWhatASerialServerAddsAfterACarriageReturn) {
  if (GetParam() == Kind::kEdp) GTEST_SKIP() << "an EDP packet says where it ends";
  for (const char filler : {'\0', '\n'}) {
    alter_next("SM?VC", [filler](const std::string& reply) { return reply + filler; });
    sell();
    cable_.write({filler});
    cable_.await_delivery();
  }
  sell();
  EXPECT_THAT(cable_.take_heard(), ElementsAre("SM?VC", "SM?VC", "SM?VC"));
}

TEST_P(AnyWire, WaitsPastTheTimeOutForAReplyThatKeepsComing) {
  reconnect(kImpatient);
  cable_.on_next("SM?GL", [&](const std::string& /*frame*/) {
    const std::string bytes = cable_.wrap(sts::seal_frame("SM!GL00P" + std::string(1200, 'A') + '~'));
    for (std::size_t at = 0; at < bytes.size(); at += 100) {
      cable_.write(bytes.substr(at, 100));
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
    }
  });
  EXPECT_EQ(module_->list_slots().size(), 1U);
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
