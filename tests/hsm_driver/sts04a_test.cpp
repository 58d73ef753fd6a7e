#include "emulator/test_manufacturer.h"
#include "hsm_driver/sts04a/registers.h"
#include "hsm_driver/sts04a/rules.h"
#include "sts/refusal.h"
#include "tests/hsm_driver/bench.h"

namespace hsm {
namespace {

using sts::KeyType;
using sts::Transfer;
using testing::ElementsAre;

// The specification has no worked examples. These are its layouts, around tokens from those of STS600-8-6.
const std::string kCredit = "1ED633E9B406C83BA35552328719914533818";
const sts::Token kLegacyToken = sts::Token::parse("35552328719914533818");
const sts::Meter kMeter = meter_numbered(0);
const sts::Tid kLegacyTid(0x599868);

/// With a test key's check value, so that any TID will do.
StoredKey key_in(int number, int sgc = 123456, KeyType type = KeyType::kUnique) {
  return {
      number,
      {.id = {sts::Sgc(sgc), sts::Krn(1)}, .type = type, .dkga = sts::Dkga::k02, .check_value = "C33F45"}};
}

TEST(Sts04aLayouts, IdentityClockAndCounter) {
  Scripted module(Api::kSts04a);
  EXPECT_EQ(
      module.on("SM?ID", "SM!ID0001234567STS04A53----------------")->identify(),
      (Identity{
          "01234567", "STS04A:01234567", "", "STS04A53", Firmware::kVending, {false, false, false, false}}));
  EXPECT_EQ(module.on("SM?DQ", "SM!DQ0020110126235958")->read_clock().value().time,
            base::parse_utc("20110126T235958Z"));
  EXPECT_EQ(module.on("SM?DQ", "GL!ER21")->read_clock(), std::nullopt);
  EXPECT_EQ(module.on("XM?QC", "XM!QC00Y9000000001012345674D3F0A11")->read_licence(),
            (Licence{9'000'000'001, {}, "4D3F0A11"}));
  EXPECT_EQ(
      module.on("XM?QC", "XM!QC00N0000000007012345674D3F0A11")->read_licence().value().transactions_left, 0);
  module.on("XM?QC", "GL!ER21").on("SM?QC", "SM!QC00Y000042012345674D3F0A11");
  EXPECT_EQ(module->read_licence(), (Licence{42, {}, "4D3F0A11"}));
  EXPECT_EQ(module.on("SM?QC", "GL!ER21")->read_licence(), std::nullopt);
  EXPECT_EQ(module->read_licence(), std::nullopt);
}

TEST(Sts04aLayouts, ALicenceGoesToTheOlderCommandIfNeedBe) {
  Scripted module(Api::kSts04a);
  const std::string digits(768, 'A');
  module.on("XM?IC" + digits, "GL!ER21").on("SM?IC" + digits, "SM!IC00Y000500012345674D3F0A12");
  EXPECT_EQ(module->load_licence(base::Bytes(384, 0xAA)).transactions_left, 500);
  EXPECT_FAILS(module.on("", "XM!IC33")->load_licence(base::Bytes(384)), "request",
               "33 INVALID_SECURITY_MODULE_ID");
  EXPECT_FAILS(module->load_licence(base::Bytes(383)), "request", "383 bytes");
}

TEST(Sts04aLayouts, TokenCommandsTakeTheShortestFormThatReachesTheRegister) {
  Scripted module(Api::kSts04a);
  module.on("SM?TC600727000000000009 99123456011FF015998680102", "SM!TC00" + kCredit);
  EXPECT_EQ(module->vend(key_in(99), kMeter, Transfer::credit(1, 0x102), kLegacyTid), kLegacyToken);
  module.on("XM?TC600727000000000009 100123456011FF015998680102", "XM!TC00" + kCredit);
  EXPECT_EQ(module->vend(key_in(100), kMeter, Transfer::credit(1, 0x102), kLegacyTid), kLegacyToken);
  module.on("SM?TM600727000000000009 05000007011FF10599868FC03",
            "SM!TM0021C2F281872BC752C38924374189855765804");
  EXPECT_EQ(module->vend(key_in(5, 7), kMeter, Transfer::set_control(true, 1, 1), kLegacyTid).decimal(),
            "38924374189855765804");

  StoredKey to = key_in(200, 654321);
  to.attributes.id.krn = sts::Krn(2);
  to.attributes.ken = sts::Ken(0xAA);
  module.on("XM?TK600727000000000009 005200123456654321010712FFAA",
            "XM!TK002CCA0882E572FDBAD0D530672AB6C65C225163842306004273450915361891762113502242");
  EXPECT_EQ(module->change_key(key_in(5), to, kMeter, sts::Ti(7), 2).tokens.at(1).decimal(),
            "15361891762113502242");

  module.on("SM?TV600727000000000009 05123456011FF35552328719914533818", "SM!TV000015998680102");
  const Verdict verdict = module->verify(key_in(5), kMeter, kLegacyToken);
  EXPECT_EQ(verdict.result, Verdict::Result::kOk);
  EXPECT_EQ(verdict.transfer, Transfer::credit(1, 0x102));
  EXPECT_EQ(verdict.tid, kLegacyTid);
}

TEST(Sts04aReplies, AreCheckedAndClassed) {
  Scripted module(Api::kSts04a);
  const auto vend = [&](const std::string& reply) {
    module.on("", reply)->vend(key_in(5), kMeter, Transfer::credit(0, 1), kLegacyTid);
  };
  EXPECT_FAILS(vend("SM!TC000" + kCredit), "unknown", "does not fit");
  EXPECT_FAILS(vend("SM!TC00" + kCredit.substr(1)), "unknown", "does not fit");
  EXPECT_FAILS(vend("XM!TC00" + kCredit), "unknown", "does not fit");
  EXPECT_FAILS(vend("SM!TC0021C2F281872BC752C38924374189855765804"), "unknown", "does not fit");
  EXPECT_FAILS(vend("SM!TC03"), "unknown", "03 COMMAND_TIMED_OUT");
  EXPECT_FAILS(vend("SM!TC02"), "request", "02 FORMAT_ERROR");
  EXPECT_FAILS(vend("SM!TC04"), "key", "04 KEY_NUMBER_ERROR");
  EXPECT_FAILS(vend("SM!TC05"), "key", "05 KEY_TYPE_ERROR");
  EXPECT_FAILS(vend("SM!TC31"), "allowance", "31 INSUFFICIENT_CREDIT_BALANCE");
  EXPECT_FAILS(vend("SM!TC97"), "allowance", "other port");
}

TEST(Sts04aReplies, GiveTheVerdictsOfANewerModule) {
  Scripted module(Api::kSts04a);
  StoredKey expired = key_in(5);
  expired.attributes.ken = sts::Ken(0x58);
  EXPECT_EQ(module.on("", "SM!TV30")->verify(key_in(5), kMeter, kLegacyToken).result, Verdict::Result::kCrc);
  EXPECT_EQ(module.on("", "SM!TV30")->verify(key_in(5, 1, KeyType::kDefault), kMeter, kLegacyToken).result,
            Verdict::Result::kDdtkCredit);
  EXPECT_EQ(module.on("", "SM!TV000005998680001")->verify(expired, kMeter, kLegacyToken).result,
            Verdict::Result::kKeyExpired);
  EXPECT_EQ(module.on("", "SM!TV000045998680001")->verify(key_in(5), kMeter, kLegacyToken).result,
            Verdict::Result::kCrc);
  const sts::Token management(sts::TokenClass::kManagement, 0);
  EXPECT_EQ(module.on("", "SM!TV00208FFFFFF1234")->verify(expired, kMeter, management).transfer,
            (Transfer{management.token_class(), sts::Subclass(8)}));
  EXPECT_EQ(module.on("", "SM!TV002115998681234")->verify(key_in(5), kMeter, management).transfer.field, 0);
}

TEST(Sts04aRules, RefuseAVendBeforeTheModuleIsAsked) {
  Scripted module(Api::kSts04a);
  const auto credit = Transfer::credit(0, 1);
  const auto vend_with = [&](const std::function<void(sts::KeyAttributes&)>& change) {
    StoredKey key = key_in(5);
    change(key.attributes);
    module->vend(key, kMeter, credit, kLegacyTid);
  };
  EXPECT_FAILS(module->vend(key_in(5), meter_numbered(0, kDesKey, sts::Ea::kMisty1), credit, kLegacyTid),
               "allowance", "EA11");
  EXPECT_FAILS(module->vend(key_in(5), kMeter, Transfer::credit(4, 1), kLegacyTid), "allowance", "currency");
  EXPECT_FAILS(vend_with([](auto& key) { key.type = KeyType::kDefault; }), "request", "default key");
  EXPECT_FAILS(vend_with([](auto& key) { key.type = KeyType::kCommon; }), "request", "magnetic");
  EXPECT_FAILS(vend_with([](auto& key) { key.ken = sts::Ken(0x58); }), "request", "KEN of 88");
  EXPECT_FAILS(vend_with([](auto& key) { key.active_from = base::new_year(2999); }), "allowance",
               "not active");
  EXPECT_FAILS(vend_with([](auto& key) { key.issued_until = base::new_year(2001); }), "allowance",
               "only until");
  EXPECT_FAILS(vend_with([](auto& key) { key.subclass_bitmap = 0xFFFE; }), "allowance", "subclass 0");
  EXPECT_FAILS(vend_with([](auto& key) { key.check_value = "ABCDEF"; }), "allowance", "7 days");
}

TEST(Sts04aRules, LetATidUpToTheEdgesOfTheWindowAndTheKenPass) {
  sts::KeyAttributes key = key_in(5).attributes;
  key.check_value = "ABCDEF";
  key.ken = sts::Ken(0x59);
  const auto check = [&](sts::Tid tid, base::UtcSecond now) {
    return outcome_of([&] { sts04a::check_vend(key, kMeter, Transfer::credit(0, 1), tid, now); });
  };
  const sts::Tid last(0x59FFFF);
  const base::UtcMinute minute = key.base_date.minute_of(last);
  for (const int sign : {1, -1}) {
    EXPECT_EQ(check(last, minute + sign * std::chrono::minutes(7 * 1440)), "ok");
    EXPECT_NE(check(last, minute + sign * std::chrono::minutes(7 * 1440 + 1)), "ok");
  }
  EXPECT_NE(check(sts::Tid(0x5A0000), minute), "ok");
  EXPECT_EQ(check(sts::Tid(1), minute), "ok");  // 00:01 is outside the rule
}

TEST(Sts04aRules, RefuseAKeyChangeBeforeTheModuleIsAsked) {
  Scripted module(Api::kSts04a);
  StoredKey later = key_in(6, 2);
  later.attributes.base_date = sts::BaseDate::of_year(2014);
  StoredKey clustered = key_in(7, 3);
  clustered.attributes.cluster = 4;
  const sts::Ti ti(1);
  EXPECT_FAILS(module->change_key(key_in(5), later, kMeter, ti, 2), "allowance", "rollover");
  EXPECT_FAILS(module->change_key(later, key_in(5), kMeter, ti, 2), "request", "earlier base date");
  EXPECT_FAILS(module->change_key(key_in(5), key_in(5), kMeter, ti, 3), "allowance", "set of 3 tokens");
  EXPECT_FAILS(module->change_key(key_in(5), key_in(6, 2, KeyType::kCommon), kMeter, ti, 2), "request",
               "common key");
  EXPECT_FAILS(module->change_key(clustered, key_in(5), kMeter, ti, 2), "request", "cluster");
}

TEST(Sts04aRules, RefuseABadMap) {
  const auto refusal = [](const std::string& words) {
    return testing::ThrowsMessage<sts::Refusal>(testing::HasSubstr(words));
  };
  StoredKey modern = key_in(5);
  modern.attributes.dkga = sts::Dkga::k04;
  EXPECT_THAT([] { sts04a::check_register_map({key_in(1000)}); }, refusal("Register 1000 does not exist"));
  EXPECT_THAT([] { sts04a::check_register_map({key_in(5), key_in(5, 2)}); }, refusal("mapped twice"));
  EXPECT_THAT([] { sts04a::check_register_map({key_in(5), key_in(6)}); }, refusal("123456/1"));
  EXPECT_THAT([&] { Scripted(Api::kSts04a, {modern}); }, refusal("dkga 2"));
}

class Sts04aOnTheEmulator : public testing::Test {
 protected:
  std::unique_ptr<SecurityModule> driver(std::vector<StoredKey> map = legacy_map()) {
    return connect({.api = Api::kSts04a}, std::move(map), emulated_.port());
  }

  Emulated emulated_{emulator::Firmware::kSts04a};
};

TEST_F(Sts04aOnTheEmulator, AgreesWithTheNewerModuleOnCheckValuesAndTokens) {
  Emulated newer;
  const auto sts6 = connect({}, {}, newer.port());
  const auto legacy = driver();
  ASSERT_EQ(read_all_keys(*legacy).size(), 4);
  for (const StoredKey& mapped : legacy_map()) {
    const StoredKey ours = find_key(*legacy, mapped.attributes.id);
    const StoredKey theirs = find_key(*sts6, mapped.attributes.id);
    EXPECT_EQ(ours.attributes.check_value, theirs.attributes.check_value);
    for (const std::string_view serial : {"0412345678", "123456789012"}) {
      const sts::Meter meter{sts::MeterPan::from_serial(serial), sts::Ea::kSta, sts::Tct(1),
                             ours.attributes.id, sts::Ti(42)};
      const auto credit = Transfer::credit(2, 20'000);
      const sts::Token token = legacy->vend(ours, meter, credit, kLegacyTid);
      EXPECT_EQ(token, sts6->vend(theirs, meter, credit, kLegacyTid));
      EXPECT_TRUE(takes(virtual_meter(meter), token, credit));
    }
  }
}

TEST_F(Sts04aOnTheEmulator, MovesAMeterToAKeyInAHighRegister) {
  sts04a::Session session(make_link({}, emulated_.port()));
  const std::string check_value = sts04a::load_key(session, {700, 'M', 'S'}, 1, "1122334455667788");
  std::vector<StoredKey> map = legacy_map();
  map.push_back({700, {.id = {sts::Sgc(600001), sts::Krn(5)}, .dkga = sts::Dkga::k02}});
  const auto module = driver(map);
  StoredKey to = module->read_key(700).value();
  EXPECT_EQ(to.attributes.check_value, check_value);

  sts::Meter meter = meter_numbered(3);
  emulator::VirtualMeter real = virtual_meter(meter);
  for (const sts::Token& token :
       module->change_key(find_key(*module, kDesKey), to, meter, sts::Ti(8), 2).tokens) {
    EXPECT_FALSE(real.enter(token, base::utc_now()).is_rejection());
  }
  meter.ti = sts::Ti(8);
  const sts::Tid reserved(1441);  // the only kind that passes the window, now that 1993's TIDs have run out
  for (const Transfer& transfer : {Transfer::credit(0, 250), Transfer::management(0, 3000)}) {
    const sts::Token token = module->vend(to, meter, transfer, reserved);
    EXPECT_TRUE(takes(real, token, transfer));
    EXPECT_EQ(module->verify(to, meter, token).transfer, transfer);
    EXPECT_EQ(module->verify(to, meter_numbered(4), token).result, Verdict::Result::kCrc);
  }
  EXPECT_EQ(module->read_licence().value().transactions_left, 999'999);
}

TEST_F(Sts04aOnTheEmulator, ReportsOnlyMappedRegistersThatHoldTheirKey) {
  // 1 is the key exchange key, 12 has another check value, 13 is a common key, and 50 is empty.
  const auto module = driver({key_in(1, 1), key_in(10, 2), key_in(12, 3), key_in(13, 4), key_in(50, 5)});
  const auto in_register = [](int number) { return testing::Field(&StoredKey::register_number, number); };
  EXPECT_THAT(read_all_keys(*module), ElementsAre(in_register(10)));
  EXPECT_EQ(module->read_key(11), std::nullopt);
  EXPECT_FAILS(module->delete_key(1), "key", "no mapped key");
  module->delete_key(10);
  EXPECT_THAT(read_all_keys(*module), ElementsAre());
  EXPECT_THAT(read_all_keys(*driver()), ElementsAre(in_register(11), in_register(12), in_register(13)));
}

TEST_F(Sts04aOnTheEmulator, LeavesManagementUnderACommonKeyToAnotherModule) {
  const auto module = driver();
  sts::Meter meter = meter_numbered(3);
  meter.tct = sts::Tct(1);
  EXPECT_FAILS(module->vend(module->read_key(13).value(), meter, Transfer::management(0, 1), kLegacyTid),
               "allowance", "common key");
}

TEST_F(Sts04aOnTheEmulator, LoadsALicenceOnce) {
  const auto module = driver();
  const base::Bytes licence = emulator::sign_licence(
      {module->identify().module_id, 9, 5'000'000'000, {}, base::utc_now() + std::chrono::days(2)});
  EXPECT_EQ(module->load_licence(licence), (Licence{5'001'000'000, {}, "00000009"}));
  EXPECT_FAILS(module->load_licence(licence), "request", "status 34");
}

}  // namespace
}  // namespace hsm
