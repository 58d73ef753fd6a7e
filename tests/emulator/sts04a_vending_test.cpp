#include <gmock/gmock.h>

#include "emulator/sts04a/module.h"
#include "emulator/test_manufacturer.h"
#include "tests/emulator/sts04a_rig.h"

namespace emulator::sts04a {
namespace {

using testing::EndsWith, testing::StartsWith;

const std::string kPan = "600727000000000009 ";

class Sts04aVending : public Sts04aRig {
 protected:
  /// Puts kKey in register 20, as a unique vending key.
  void load_counted_key() { ASSERT_EQ(ask("SM?LK20MC01T" + encrypt(kKek, kKey)), "00" + digits_of(kKey)); }

  std::string sell() { return ask("SM?TC" + kPan + "20123456011FF005998680001").substr(0, 2); }

  std::string licence(std::uint32_t nonce, std::int64_t count, int days = 2) {
    return base::to_hex(sign_licence(
        {ask("SM?ID").substr(2, 8), nonce, count, {}, options_.clock() + std::chrono::days(days)}));
  }
};

TEST_F(Sts04aVending, AnswersDiagnostics) {
  EXPECT_THAT(ask("SM?ID"), testing::MatchesRegex("00[0-9]{8}EMU04A.SD5D44F0000000000"));
  EXPECT_EQ(ask("SM?DQ"), "0020260101000000");
  EXPECT_EQ(ask("GL?RS"), "00");
  EXPECT_EQ(ask("GL?EC0000512345"), "0000512345");
  EXPECT_EQ(ask("GL?EC0000612345"), "02");
  EXPECT_EQ(ask("SM?DI"), "GL!ER21");
  EXPECT_EQ(ask("XM?"), "GL!ER21");
  EXPECT_EQ(device_->answer("SM?ID0000\r"), "GL!ER20A624\r");
}

TEST_F(Sts04aVending, RepeatsEachPortsLastReply) {
  EXPECT_EQ(ask("GL?RR"), "GL!ER21");
  ask("SM?DQ");
  ask_key_port("GL?RS");
  EXPECT_EQ(ask("GL?RR"), "SM!DQ0020260101000000");
  EXPECT_EQ(ask("GL?RR"), "SM!DQ0020260101000000");
  EXPECT_EQ(ask_key_port("GL?RR"), "GL!RS00");
}

TEST_F(Sts04aVending, SplitsItsCommandsBetweenThePorts) {
  // A stray character makes every command that is there a format error.
  for (const std::string command : {"TC", "TM", "TK", "TV", "IC", "QC", "CK", "LK", "GS"}) {
    const bool manages_keys = command == "CK" || command == "LK" || command == "GS";
    for (const std::string form : {"SM?", "XM?"}) {
      EXPECT_EQ(ask(form + command + "x"), "02") << command;
      EXPECT_EQ(ask_key_port(form + command + "x"), manages_keys ? "02" : "97") << command;
    }
  }
  for (const std::string command : {"CA", "IK", "AK", "GK", "GF", "FK"}) {
    EXPECT_EQ(ask("SM?" + command + "x"), "97") << command;
    EXPECT_EQ(ask_key_port("SM?" + command + "x"), "02") << command;
  }
}

TEST_F(Sts04aVending, VerifiesWhatItVends) {
  for (const std::string& pan : {kPan, std::string(19, ' '), std::string("12345678903        ")}) {
    const std::string credit = ask("XM?TC" + pan + "010123456011FF045998681234" + "0702");
    EXPECT_EQ(ask("SM?TV" + pan + "10123456011FF" + credit.substr(19)), "000045998681234");
    EXPECT_EQ(ask("SM?TV" + pan + "10123456021FF" + credit.substr(19)), "30");
    const std::string management = ask("SM?TM" + pan + "10123456011FF15000001FFFF");
    EXPECT_EQ(ask("XM?TV" + pan + "010123456011FF" + management.substr(19) + "0701"), "00215000001FFFF");
    const std::string set = ask("SM?TK" + pan + "1012123456999001010212FFFF");
    EXPECT_EQ(ask("SM?TV" + pan + "10123456011FF" + set.substr(36, 20)), "002030000000000");
    EXPECT_EQ(ask("SM?TV" + pan + "10123456011FF" + set.substr(56)), "002040000000000");
  }
}

TEST_F(Sts04aVending, TakesANullPanAsZeros) {
  const std::string rest = "10123456011FF005998680001";
  EXPECT_EQ(ask("SM?TC" + std::string(19, ' ') + rest), ask("SM?TC000000000000000000 " + rest));
}

TEST_F(Sts04aVending, RefusesBadTokenCommands) {
  ask("SM?LK21EC01T" + encrypt(kKek, "ABABABABABABABAB"));
  const std::vector<std::pair<std::string, std::string>> cases{
      {"SM?TC" + kPan + "50123456011FF005998680001", "04"},
      {"SM?TC" + kPan + "01123456011FF005998680001", "05"},
      {"SM?TC" + kPan + "21123456011FF005998680001", "05"},
      {"SM?TC" + kPan + "13123456011FF0059986800010702", "05"},
      {"SM?TC" + kPan + "00123456011FF005998680001", "02"},
      {"SM?TC" + kPan + "10123456010FF005998680001", "02"},
      {"SM?TC" + kPan + "10123456011ff005998680001", "02"},
      {"SM?TC" + kPan + "10123456011FF165998680001", "02"},
      {"SM?TC" + kPan + "10123456011FF00599868000107", "02"},
      {"SM?TC" + kPan + "10123456011FF0059986800010704", "02"},
      {"SM?TC" + kPan + "10123456011FF0059986800010404", "67"},
      {"SM?TC 60072700000000000910123456011FF005998680001", "02"},
      {"SM?TM" + kPan + "10123456011FF035998680001", "02"},
      {"SM?TM" + kPan + "13123456011FF005998680001", "05"},
      {"SM?TK" + kPan + "1050123456999001010212FFFF", "04"},
      {"SM?TK" + kPan + "1001123456999001010212FFFF", "05"},
      {"SM?TV" + kPan + "10123456011FF99999999999999999999", "02"},
  };
  for (const auto& [request, status] : cases) EXPECT_EQ(ask(request), status) << request;
  EXPECT_THAT(ask("SM?TM" + kPan + "21123456011FF005998680001"), StartsWith("00"));
}

TEST_F(Sts04aVending, CountsCreditUnderOtherThanTestKeysAndNeverGivesItBack) {
  load_counted_key();
  EXPECT_EQ(sell(), "00");
  ask("SM?TC" + kPan + "10123456011FF005998680001");
  ask("SM?TM" + kPan + "20123456011FF005998680001");
  std::filesystem::copy(options_.folder, folder_ / "crashed");
  restart();
  EXPECT_THAT(ask("XM?QC"), StartsWith("00Y0000999999"));
  options_.folder = folder_ / "crashed";
  restart();
  EXPECT_LT(ask("XM?QC").substr(3, 10), "0000999999");
}

TEST_F(Sts04aVending, StopsAtTheEndOfItsLicence) {
  load_counted_key();
  device_.reset();
  Module(options_).state.transactions = Allowance<std::int64_t>(1);  // saved as it closes
  restart();
  EXPECT_EQ(sell(), "00");
  EXPECT_EQ(sell(), "31");
  EXPECT_THAT(ask("SM?QC"), StartsWith("00N000000"));
  EXPECT_THAT(ask("SM?IC" + licence(1, 1)), StartsWith("00Y000001"));
  EXPECT_EQ(sell(), "00");
  EXPECT_EQ(sell(), "31");
}

TEST_F(Sts04aVending, TakesOnlyItsOwnFreshLicence) {
  const std::string good = licence(5, 2'000'000);
  EXPECT_EQ(ask("SM?IC" + good), "32");
  EXPECT_EQ(ask("XM?IC" + good.substr(2)), "02");
  EXPECT_EQ(ask("XM?IC" + good.substr(0, 700) + good.substr(0, 68)), "81");
  EXPECT_EQ(ask("XM?IC" + base::to_hex(sign_licence({"00000001", 5, 1, {}, base::new_year(2030)}))), "33");
  EXPECT_EQ(ask("XM?IC" + licence(5, 1, 0)), "40");
  EXPECT_EQ(ask("XM?IC" + licence(5, 9'999'999'999)), "35");
  EXPECT_THAT(ask("XM?IC" + good), testing::AllOf(StartsWith("00Y0003000000"), EndsWith("00000005")));
  restart();
  EXPECT_EQ(ask("XM?IC" + good), "34");
  EXPECT_THAT(ask("SM?QC"), StartsWith("00Y999999"));
}

TEST_F(Sts04aVending, ChangesNothingThatItCannotSave) {
  load_counted_key();
  std::filesystem::rename(options_.folder, folder_ / "moved");
  EXPECT_EQ(ask("SM?CK01"), "01");
  EXPECT_EQ(sell(), "01");
  std::filesystem::rename(folder_ / "moved", options_.folder);
  EXPECT_THAT(ask("XM?QC"), StartsWith("00Y0001000000"));
  EXPECT_EQ(sell(), "00");
}

TEST_F(Sts04aVending, StaysTamperedWith) {
  device_->tamper();
  restart();
  EXPECT_EQ(ask("SM?GS10"), "01");
  EXPECT_EQ(ask_key_port("SM?IK30AC" + kKey), "01");
  EXPECT_THAT(ask("SM?ID"), EndsWith("----------------"));
}

}  // namespace
}  // namespace emulator::sts04a
