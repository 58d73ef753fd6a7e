#include <set>

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "sts/amount.h"
#include "tests/emulator/sts6_rig.h"

namespace emulator {
namespace {

using testing::StartsWith;

class Sts6Vending : public Sts6Rig {
 protected:
  std::string change(int from, int to, int tct = 2) {
    return ask(fmt::format("SM?VKN{}~N{}~P600727000000000009~N1~N11~N{}~N1~N4~", from, to, tct)).substr(0, 5);
  }
};

TEST_F(Sts6Vending, AnswersTheGeneralCommands) {
  EXPECT_EQ(field("SM?DI", 1), "STS6-VENDING-1+SAMPLE-STA");
  EXPECT_EQ(sts::PublicKeyId::parse(field("SM?QI", 0)).name, field("SM?DI", 0));
  EXPECT_EQ(device->answer("SM?DI0000\r"), "GL!ER20A624\r");
  EXPECT_EQ(device->answer("SM?JUNK420B\r"), "GL!ER2166E5\r");
  EXPECT_EQ(device->answer("SM?GAN12~8602\r"), "SM!GA22CA00\r");
  expect_replies({{"SM?QD", "00D20260302120000~N7~"},
                  {"SM?GL", "00"},
                  {"SM?CQ", "00N1000000~*"},
                  {"GL?EC0000512345", "0000512345"},
                  {"GL?EC00000", "00000"},
                  {"GL?EC0000612345", "02"},
                  {"GL?EC", "02"},
                  {"GL?RS", "00"},
                  {"SM?QLN0~", "00D20260302120000~N2~PReset~"},
                  {"SM?QLN2~", "45"},
                  {"SM?MQN7~", "21"},
                  {"", "21"}});
}

TEST_F(Sts6Vending, EachGuardHasItsStatus) {
  options.test_keys = true;
  expect_replies({
      {"SM?VCN2~@N1~N11~N2~N0~H01~H59982C~", "00P338269A8E41319817~P59386323472137426967~"},
      {"SM?VCN2~@N1~N11~N2~N0~H01~", "60"},
      {"SM?VCN2~@N1~N11~N2~N0~H01~H01~N1~", "60"},
      {"SM?VCP2~", "61"},
      {"SM?VCN02~", "62"},
      {"SM?VCN0~", "63"},
      {"SM?VCN2~@N100~", "63"},
      {"SM?VCN2~@N1~N11~N2~N0~H010000~H01~", "63"},
      {"SM?VCN99~P600727000000000008~N1~N9~N2~N0~H01~H01~", "76"},
      {"SM?VCN2~P00000000000~N1~N11~N2~N0~H01~H01~", "76"},
      {"SM?VCN99~@N1~N9~N2~N0~H01~H01~", "40"},
      {"SM?VCN99~@N1~N11~N2~N0~H01~H01~", "22"},
      {"SM?VCN1~@N1~N11~N2~N0~H01~H01~", "40"},
      {"SM?VCN2~@N1~N11~N2~N8~H01~H01~", "40"},
      {"SM?VMN2~@N1~N11~N2~N3~H01~H01~", "40"},
      {"SM?VCN15~@N1~N11~N2~N0~H01~H01~", "05"},
      {"SM?VMN15~@N1~N11~N2~N0~H01~H01~", "00*"},
      {"SM?VMN16~@N1~N7~N2~N0~H01~H01~", "05"},
      {"SM?VCN16~@N1~N7~N1~N0~H01~H01~", "00*"},
      {"SM?VCN7~@N1~N11~N2~N0~H01~H55FFFF~", "00*"},
      {"SM?VCN7~@N1~N11~N2~N0~H01~H560000~", "41"},
      {"SM?VKN2~N3~@N1~N11~N2~N1~N2~", "85"},
      {"SM?VKN1~N1~@N1~N7~N2~N1~N4~", "85"},
      {"SM?VKN1~N7~@N1~N7~N2~N1~N3~", "00N0~N3~*"},
      {"SM?VTN2~@N1~N11~P59386323472137426967~", "00N0~N0~N0~H000001~H59982C~"},
      {"SM?VTN2~@N2~N11~P59386323472137426967~", "00N3~N0~N0~H000000~H000000~"},
      {"SM?VTN2~@N1~N11~P34812744915211133004~", "00N0~N2~N3~H000000~H000000~"},
      {"SM?VTN2~@N1~N11~P99999999999999999999~", "63"},
      {"SM?CQ", "00N1000000~*"},
  });
}

TEST_F(Sts6Vending, VerifyingReportsAnExpiredKeyAndHidesProprietaryData) {
  load_keys({""});
  const std::string token = field("SM?VMN1~P600727000000000009~N1~N11~N2~N11~H1234~H5A0001~", 1);
  expect_replies({{"SM?VTN1~@N1~N11~P" + token + "~", "00N0~N2~N11~H000000~H5A0001~"}});
  load_keys({"KEN089"});
  expect_replies({{"SM?VTN1~@N1~N11~P" + token + "~", "00N41~N0~N0~H000000~H000000~"}});
}

TEST_F(Sts6Vending, OtherKeysHaveTheWindowTheCounterAndRandomBits) {
  load_keys({""});
  constexpr int kWeek = 7 * 24 * 60;
  EXPECT_EQ(credit(1, 0, 1, kWeek), "00");
  EXPECT_EQ(credit(1, 0, 1, -kWeek), "00");
  EXPECT_EQ(credit(1, 0, 1, kWeek + 1), "44");
  EXPECT_EQ(credit(1, 0, 1, -kWeek - 1), "44");
  std::set<std::string> tokens;  // TID 1 is 00:01, for which there is no window
  for (int count = 0; count < 200; ++count)
    tokens.insert(field("SM?VMN1~P600727000000000009~N1~N11~N2~N0~H01~H01~", 1));
  EXPECT_GT(tokens.size(), 1);
  EXPECT_EQ(change(1, 1), "00N0~");
  EXPECT_EQ(transactions(), 999'998);
}

TEST_F(Sts6Vending, AKeyWorksFromActUntilIut) {
  load_keys({"ACT20260303T000000Z;IUT20260304T000000Z", ""});
  for (const auto& [time, status] : Cases{{"20260302T235959Z", "43"},
                                          {"20260303T000000Z", "00"},
                                          {"20260304T000000Z", "00"},
                                          {"20260304T000001Z", "42"}}) {
    now = *base::parse_timestamp(time);
    EXPECT_EQ(credit(1), status);
    EXPECT_THAT(change(1, 2), StartsWith(status));
    EXPECT_THAT(change(2, 1), StartsWith(status));
    EXPECT_EQ(card(1, "VND"), status == "00" ? "1" : "0");
  }
}

TEST_F(Sts6Vending, LimitsFallByWhatTheMeterReceives) {
  load_keys({"ULM16400;CLM41200000;SBM0011", "CLM5368D4A5"});
  const unsigned amount = *sts::encode_amount(936'024);
  EXPECT_EQ(credit(1, 1), "48");
  EXPECT_EQ(credit(1, 0, 0x4001), "00");
  EXPECT_EQ(credit(1, 0, 7), "31");
  EXPECT_EQ(card(1, "ULM"), "6");
  EXPECT_EQ(credit(1, 0, 6), "00");
  EXPECT_EQ(credit(1, 4, 0x80000 | amount), "00");
  EXPECT_EQ(card(1, "CLM"), "41200000") << "a negative amount gives nothing back";
  EXPECT_EQ(credit(1, 4, amount), "00");
  EXPECT_NEAR(*sts::parse_cards(field("SM?GAN1~", 0)).currency_left, 10 - 9.36024, 1e-6);
  EXPECT_EQ(credit(1, 4, amount), "31");
  EXPECT_EQ(credit(2, 4, 1), "00");
  EXPECT_EQ(card(2, "CLM"), "5368D4A4") << "it falls even below its precision";
  EXPECT_EQ(transactions(), 999'995);
}

TEST_F(Sts6Vending, KeyChangesFollowAnnexC) {
  load_keys({"", "CLU7", "CLU7;BDT20350101T000000Z", "CLU8", "CLU9;KRN2;SGC0000000002", "KTC3"});
  load_keys({""}, "OTHER", 7);
  EXPECT_EQ(change(1, 2), "00N0~");
  EXPECT_EQ(change(2, 3), "00N1~");
  EXPECT_EQ(change(3, 2), "29") << "to an earlier base date";
  EXPECT_EQ(change(2, 4), "29") << "to another cluster";
  EXPECT_EQ(change(2, 1), "29") << "out of a cluster";
  EXPECT_EQ(change(2, 5), "00N0~") << "within one group";
  EXPECT_EQ(change(1, 7), "29") << "to another KMC";
  EXPECT_EQ(change(1, 6, 1), "29") << "from unique to common";
  EXPECT_EQ(change(6, 1, 2), "05");
  EXPECT_EQ(change(6, 1, 1), "00N0~");
}

TEST_F(Sts6Vending, ManufacturingFirmwareGivesThePublishedDitkChange) {
  options.test_keys = true;
  options.firmware = Firmware::kManufacturing;
  expect_replies({
      {"SM?MKN7~@N1~N11~N4~",
       "00N4~P3294EBE9D1582232432EE8B1AD908526BD0D762C7A456009FF415F8E00E9F68F2C84~"
       "P58316758206747124516587203791004823159651552018677450359602025332185958869576836~"},
      {"SM?MKN7~@N1~N11~N3~", "85"},
      {"SM?MQN7~", "00HD5D44F~"},
      {"SM?MGN7~N2~", "53"},
      {"SM?MGN7~N4~", "63"},
      {"SM?MLN7~N2~HD5D44F~", "53"},
      {"SM?VMN2~@N1~N11~N2~N0~H01~H01~", "00*"},
      {"SM?VCN2~@N1~N11~N2~N0~H01~H01~", "21"},
      {"SM?CQ", "21"},
  });
}

}  // namespace
}  // namespace emulator
