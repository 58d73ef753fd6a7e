// What a module keeps: its licence, its allowances and its state file.

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "base/file.h"
#include "emulator/store/allowance.h"
#include "emulator/test_manufacturer.h"
#include "tests/emulator/sts6_rig.h"

namespace emulator {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr, testing::ThrowsMessage;

using Sts6State = Sts6Rig;

TEST_F(Sts6State, ALicenceLoadsOnceAndOnlyInItsModule) {
  const std::string first = licence(5, 10);
  std::string changed = licence(5, 11);
  changed[600] = changed[600] == '0' ? '1' : '0';
  EXPECT_EQ(ask(first), fmt::format("00N1000005~P{}~H0000000A~D20380101000000~", field("SM?DI", 0)));
  crash();
  expect_replies(
      {{first, "87"},
       {licence(5, 9), "87"},
       {licence(1'999'999'999, 11), "87"},
       {changed, "77"},
       {"SM?CIH00~", "02"},
       {"SM?CIH" + base::to_hex(sign_licence({"00000001", 11, 5, {}, base::new_year(2027)})) + "~", "33"}});
  now = base::new_year(2027);
  EXPECT_EQ(ask(licence(5, 11)), "87") << "its certificate has expired";
  EXPECT_EQ(transactions(), 1'000'005);
}

TEST_F(Sts6State, AnExpiredLicenceStopsVendingAndKeepsTheBalance) {
  load_keys({""});
  field(licence(0, 1, now + 1h), 0);
  EXPECT_EQ(credit(1), "00");
  now += 61min;
  restart();
  EXPECT_EQ(credit(1), "79");
  EXPECT_EQ(card(1, "VND"), "0");
  EXPECT_EQ(field(licence(0, 2), 0), "999999");
  EXPECT_EQ(credit(1), "00");
}

TEST_F(Sts6State, AnEmptyCounterStopsOnlyCreditThatItWouldCount) {
  options.test_keys = true;
  load_keys({"ULM10"});
  edit_state([](sts6::State& state) { state.transactions = Allowance<std::int64_t>(1); });
  EXPECT_EQ(credit(17), "00");
  crash();
  EXPECT_EQ(credit(17), "31");
  EXPECT_EQ(card(17, "ULM"), "9");
  EXPECT_EQ(credit(9), "00") << "a test key";
  expect_replies({{"SM?CQ", "00N0~*"}, {"SM?VMN17~@N1~N11~N2~N0~H01~H01~", "00*"}});
  field(licence(1, 1), 0);
  EXPECT_EQ(credit(17), "00");
  EXPECT_EQ(credit(17), "31");
}

TEST_F(Sts6State, ACleanStopCostsNothingAndACrashGivesNothingBack) {
  load_keys({"ULM900000;CLM4E6E6B28"});
  const auto vend = [&] { return credit(1, 0, 10) + credit(1, 4, 0x11FF4); };
  const auto currency = [&] { return *sts::parse_cards(field("SM?GAN1~", 0)).currency_left; };
  ASSERT_EQ(vend(), "0000");
  const std::string on_disk = base::read_file(options.folder / "state");
  for (int count = 1; count < 100; ++count) ASSERT_EQ(vend(), "0000");
  EXPECT_EQ(base::read_file(options.folder / "state"), on_disk) << "one write covers many vends";
  const float before = currency();
  restart();
  EXPECT_EQ(transactions(), 999'800);
  EXPECT_EQ(card(1, "ULM"), "899000");
  EXPECT_EQ(currency(), before);

  ASSERT_EQ(vend(), "0000");
  const float after = currency();
  crash();
  EXPECT_EQ(transactions(), 999'799 - 1000);
  EXPECT_EQ(card(1, "ULM"), std::to_string(898'990 - 10'000));
  EXPECT_LT(currency(), after);
}

TEST(Allowance, TheStoredFigureNeverPassesTheTrueOneOnTheWayToZero) {
  Allowance<std::int64_t> allowance(100'000);
  int writes = 0;
  for (std::int64_t left = 99'999; left >= 0; --left) {
    const std::int64_t before = allowance.stored();
    const bool must_write = allowance.lower_to(left);
    writes += must_write ? 1 : 0;
    ASSERT_EQ(must_write, allowance.stored() != before);
    ASSERT_LE(allowance.stored(), left);
    ASSERT_GE(allowance.stored(), left - std::min(std::max<std::int64_t>(1000, 100'000 - left), left / 20));
  }
  EXPECT_LT(writes, 200);
}

TEST_F(Sts6State, NoTokenLeavesWhenItsChargeCannotBeStored) {
  load_keys({""});
  const std::filesystem::path away = options.folder.string() + "-away";
  std::filesystem::rename(options.folder, away);
  EXPECT_EQ(credit(1), "01");
  std::filesystem::rename(away, options.folder);
  EXPECT_EQ(credit(1), "58");
  EXPECT_EQ(ask("GL?RS"), "00");
  EXPECT_EQ(credit(1), "00");
  EXPECT_EQ(transactions(), 999'999);
}

TEST_F(Sts6State, TamperingIsForGood) {
  options.test_keys = true;
  const std::string id = field("SM?DI", 0);
  device->tamper();
  crash();
  EXPECT_EQ(field("SM?DI", 0), id);
  EXPECT_THAT(field("SM?QLN0~", 2), HasSubstr("Tampering"));
  expect_replies(
      {{"GL?RS", "00"}, {"SM?GL", "57"}, {"SM?CQ", "57"}, {"SM?VCN2~@N1~N11~N2~N0~H01~H01~", "57"}});
}

TEST_F(Sts6State, StateThatCannotBeOpenedIsNamedAndLeftAlone) {
  options.passphrase = "open sesame";
  const std::string id = field("SM?DI", 0);
  const auto open = [&] { open_device(options); };
  const auto refusal = [](const char* words) { return ThrowsMessage<std::exception>(HasSubstr(words)); };
  EXPECT_THAT(open, refusal("in use"));
  device.reset();
  options.passphrase = "open barley";
  EXPECT_THAT(open, refusal("another passphrase"));
  options.passphrase = "";
  EXPECT_THAT(open, refusal("under a passphrase"));
  options.passphrase = "open sesame";
  EXPECT_EQ(field("SM?DI", 0), id);
  device.reset();

  const std::string good = base::read_file(options.folder / "state");
  for (const auto& [text, words] : Cases{{"", "damaged"},
                                         {good.substr(0, good.size() - 3), "damaged"},
                                         {"stsvend sts6 2 x", "version '2'"},
                                         {std::string(good).replace(8, 4, "kmc"), "kind 'kmc'"}}) {
    base::write_file(options.folder / "state", text, base::Readers::kOwner);
    EXPECT_THAT(open, refusal(words.c_str()));
    EXPECT_EQ(base::read_file(options.folder / "state"), text);
  }
}

}  // namespace
}  // namespace emulator
