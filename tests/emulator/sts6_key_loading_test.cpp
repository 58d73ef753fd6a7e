#include <gmock/gmock.h>

#include "emulator/vending_key.h"
#include "tests/emulator/sts6_rig.h"
#include "tests/sts/key_agreement_example.h"

namespace emulator {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr, testing::StartsWith;

class Sts6KeyLoading : public Sts6Rig {
 protected:
  std::string slot_state() { return ask("SM?KQPKMC~") == "27" ? "NONE" : field("SM?KQPKMC~", 0); }
  std::string begin(const std::string& response) { return ask("SM?KRP" + response + "~"); }
  std::string load(const std::string& record) { return ask("SM?KLPKMC~P" + record + "~"); }
  std::string request(const sts::PublicKey& kmc) { return ask("SM?KCP" + kmc.text() + "~"); }
};

TEST_F(Sts6KeyLoading, TheSlotFollowsTable3AcrossCrashes) {
  EXPECT_EQ(ask("SM?KFPKMC~") + ask("SM?KXPKMC~"), "2727");
  const Load first = request_keys();
  const std::string fingerprint = sts::LoadResponse::parse(first.response).kmc.fingerprint;
  crash();
  EXPECT_EQ(ask("SM?KQPKMC~"), "00PPENDING~PKMC~P~H~P20260302T120100Z~H" + fingerprint + "~");
  EXPECT_EQ(load(first.key(1)), "26");
  EXPECT_EQ(begin(first.response), "00PKMC~");
  EXPECT_EQ(begin(first.response), "26");
  crash();
  EXPECT_EQ(load(first.key(1, "XYZunknown")),
            "00N1~PACT20140101T000000Z;BDT20140101T000000Z;CLMFFFFFFFF;CLU0;DKG04;KCV" +
                check_value(Secret(20, 0x5B)) +
                ";KEN255;KRN1;KSLKMC;KTC2;SBMFFFF;SGC0000000001;ULM999999999;VND0;~");
  EXPECT_EQ(ask("SM?KQPKMC~"), "00PLOADING~PKMC~P20260302T120100Z~H" + fingerprint + "~P~H~N1~");
  EXPECT_EQ(credit(1), "26");
  EXPECT_EQ(ask("SM?KFPKMC~"), "00");
  crash();
  EXPECT_EQ(ask("SM?KQPKMC~"), "00PACTIVE~PKMC~P~H" + fingerprint + "~P~H~N1~");
  EXPECT_EQ(ask("SM?KFPKMC~") + load(first.key(2)) + begin(first.response) + credit(1), "26262600");

  const Load second = request_keys();
  EXPECT_EQ(credit(1), "00") << "a pending slot still vends";
  EXPECT_EQ(begin(second.response), "00PKMC~");
  EXPECT_EQ(credit(1), "22");
  EXPECT_EQ(ask("SM?KFPKMC~"), "00");
  EXPECT_EQ(slot_state(), "NONE");
}

TEST_F(Sts6KeyLoading, ANewRequestClosesALoadAndCanBeTakenBack) {
  const Load first = request_keys();
  begin(first.response);
  load(first.key(1));
  request_keys();
  EXPECT_EQ(load(first.key(2)) + credit(1), "2600");
  EXPECT_EQ(ask("SM?KFPKMC~"), "00");
  EXPECT_EQ(slot_state(), "ACTIVE");
}

TEST_F(Sts6KeyLoading, ManufacturingFirmwareKeepsTheLoadOpen) {
  options.firmware = Firmware::kManufacturing;
  const Load first = request_keys();
  begin(first.response);
  EXPECT_THAT(load(first.key(1)), HasSubstr("VND1"));
  request_keys();
  EXPECT_THAT(load(first.key(2)), StartsWith("00N2~"));
  EXPECT_EQ(slot_state(), "PENDING");
  EXPECT_EQ(ask("SM?MKN1~P600727000000000009~N1~N11~N4~"), "22") << "there is no DITK";
}

TEST_F(Sts6KeyLoading, RequestsToOneKmcAreAMinuteApart) {
  request_keys();
  ask("SM?KXPKMC~");
  restart();
  now += 59s;
  EXPECT_THAT(request(make_kmc("KMC").public_key), StartsWith("EEPSM.1B.1: "));
  EXPECT_THAT(request(make_kmc("OTHER").public_key), StartsWith("00POTHER~"));
  now += 1s;
  EXPECT_THAT(request(make_kmc("KMC").public_key), StartsWith("00PKMC~"));
}

TEST_F(Sts6KeyLoading, ARequestNeedsASoundKeyAndAFreeSlot) {
  sts::PublicKey off_curve = make_kmc("KMC").public_key;
  off_curve.point.back() ^= 1;
  off_curve.id.fingerprint = off_curve.id.fingerprint_for(off_curve.point);
  EXPECT_THAT(request(off_curve), HasSubstr("not a point"));
  EXPECT_THAT(request(sts::PublicKey::parse(example::kModulePublicKey)), HasSubstr("not that of a KMC"));
  EXPECT_EQ(request(sts::PublicKey::parse(example::kKmcPublicKey)), "41");
  EXPECT_EQ(ask("SM?KCPPK.ECDH.1|~"), "49");
  EXPECT_EQ(ask("SM?GL"), "00");
  for (int slot = 0; slot < 16; ++slot)
    ASSERT_THAT(request(make_kmc(std::to_string(slot)).public_key), StartsWith("00"));
  EXPECT_EQ(request(make_kmc("KMC").public_key), "27");
}

TEST_F(Sts6KeyLoading, AWrongResponseLeavesTheKeys) {
  load_keys({""});
  const Load stale = request_keys();
  const Load fresh = request_keys();
  sts::LoadResponse forged = sts::LoadResponse::parse(fresh.response);
  forged.mac.back() ^= 1;
  EXPECT_THAT(begin(std::string(example::kResponse)), HasSubstr("another module"));
  EXPECT_THAT(begin(stale.response), HasSubstr("latest load request"));
  EXPECT_THAT(begin(forged.text()), HasSubstr("confirmation failed"));
  EXPECT_EQ(begin(fresh.response + "0"), "49");
  now += std::chrono::days(61);
  EXPECT_THAT(begin(fresh.response), HasSubstr("60 days"));
  EXPECT_EQ(credit(1), "00");
}

TEST_F(Sts6KeyLoading, AKeyMustBeAuthenticAndWellFormed) {
  const Load session = request_keys();
  begin(session.response);
  const std::string record = session.key(1, "ULM5");
  sts::WrappedKey changed = sts::WrappedKey::parse(record);
  changed.cards.replace(changed.cards.find("ULM5"), 4, "ULM9");
  EXPECT_EQ(load(changed.text()), "77");
  EXPECT_EQ(load(std::string(example::kFirstKey)), "77");
  EXPECT_EQ(load("KEY.1|"), "49");
  for (const char* cards : {"KRN0", "KTC0", "DKG03", "KEN256", "SGC0001000000", "CLMBF800000", "ACTsoon"}) {
    EXPECT_EQ(load(session.key(1, cards)), "94") << cards;
  }
  EXPECT_THAT(load(record), StartsWith("00N1~"));
  EXPECT_THAT(load(record), StartsWith("00N1~")) << "a resumed load sends it again";
  EXPECT_EQ(load(wrap_key(session.kek, changed.nonce, changed.cards, Secret(20, 1)).text()), "77")
      << "a used nonce";
}

TEST_F(Sts6KeyLoading, AFullModuleTakesOnlyAKeyThatReplacesAnother) {
  load_keys({""}, "OTHER");
  edit_state([](sts6::State& state) {
    VendingKey key = state.registers.at(1).key;
    for (int number = 2; number <= DeviceOptions().register_count; ++number) {
      key.attributes.id.sgc = sts::Sgc(number);
      state.registers.try_emplace(number, key, "OTHER");
    }
  });
  const Load session = request_keys();
  begin(session.response);
  const std::string one_more = session.key(1000);
  EXPECT_EQ(load(one_more), "28");
  EXPECT_THAT(load(session.key(999)), StartsWith("00N999~"));
  EXPECT_EQ(ask("SM?KDN500~"), "00");
  EXPECT_THAT(load(one_more), StartsWith("00N500~"));
}

TEST_F(Sts6KeyLoading, ASlotGoesWithItsLastKey) {
  load_keys({"", "", ""});
  load_keys({""}, "OTHER", 2);
  EXPECT_EQ(card(2, "KSL"), "OTHER") << "one SGC and KRN is held once";
  EXPECT_EQ(ask("SM?KDN1~") + ask("SM?KDN1~"), "0000");
  EXPECT_EQ(slot_state(), "ACTIVE");
  EXPECT_EQ(ask("SM?KDN3~"), "00");
  EXPECT_EQ(ask("SM?GL"), "00POTHER~");
  EXPECT_EQ(ask("SM?KXPOTHER~"), "00");
  crash();
  EXPECT_EQ(ask("SM?GL") + ask("SM?GAN2~"), "0022");
  EXPECT_EQ(field("SM?QLN0~", 2), "Slot OTHER deleted, with its keys");
}

}  // namespace
}  // namespace emulator
