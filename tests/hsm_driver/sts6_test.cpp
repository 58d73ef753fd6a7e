#include "documents/mail/key_files.h"
#include "emulator/kmc/test_kmc.h"
#include "emulator/test_keys.h"
#include "emulator/test_manufacturer.h"
#include "tests/hsm_driver/bench.h"

namespace hsm {
namespace {

using sts::Ea;
using sts::Transfer;
using testing::ElementsAre;

// The key, meter, TID and token of the examples in STS600-8-6.
const StoredKey kFirst{1};
const sts::Meter kCard{.ea = Ea::kSta, .tct = sts::Tct(1), .ti = sts::Ti(1)};
const sts::Tid kTid(0x599868);
const sts::Token kToken = sts::Token::parse("35552328719914533818");

std::vector<std::string> digits_of(const KeyChangeSet& set) {
  std::vector<std::string> digits;
  digits.reserve(set.tokens.size());
  for (const sts::Token& token : set.tokens) digits.push_back(token.decimal());
  return digits;
}

TEST(Sts6Examples, Identification) {
  const std::string identifiers =
      "SM!QI00PSMID.1:Prism:94000933:20170424T094750Z:B6B7687425372936:33D3~PPrism-TSM250-1~PSTS65V01~"
      "H06B79CDFEAD42B3F~";
  Scripted module(Api::kSts6);
  module.on("SM?QI", identifiers).on("SM?DI", "SM!DI00P94001234~PSTS65V00~").on("SM?MQN7~", "GL!ER21");
  const Identity expected{"94001234", "SMID.1:Prism:94000933:20170424T094750Z:B6B7687425372936:33D3",
                          "Prism-TSM250-1", "STS65V01"};
  EXPECT_EQ(module->identify(), expected);
  EXPECT_EQ(module.on("SM?QI", identifiers)->identify(), expected);

  module.on("SM?QI", "SM!QI00PSMID.other~PHW~PFW+SAMPLE-STA~H00~")
      .on("SM?DI", "SM!DI00P7~PFW~")
      .on("", "SM!MQ00HD5D44F~");
  EXPECT_EQ(module->identify(),
            (Identity{"7", "SMID.other", "HW", "FW+SAMPLE-STA", Firmware::kManufacturing, {}, true}));
  EXPECT_EQ(module->read_licence(), std::nullopt);
}

TEST(Sts6Replies, TellTheFirmwareEvenIfNoDitkIsLoaded) {
  const auto firmware_after = [](const std::vector<std::pair<std::string, std::string>>& script) {
    Scripted module(Api::kSts6);
    module.on("SM?QI", "SM!QI00Pid~PHW~PFW~H00~").on("SM?DI", "SM!DI00P7~PFW~").on("SM?MQN7~", "SM!MQ22");
    for (const auto& [request, reply] : script) module.on(request, reply);
    return module->identify().firmware;
  };
  EXPECT_EQ(firmware_after({{"SM?CQ", "SM!CQ00N5~P7~H56656F83~D20380101000000~"}}), Firmware::kVending);
  EXPECT_EQ(firmware_after({{"SM?CQ", "SM!CQ98"}, {"SM?VC", "SM!VC60"}}), Firmware::kVending);
  EXPECT_EQ(firmware_after({{"SM?CQ", "GL!ER21"}, {"SM?VC", "GL!ER21"}}), Firmware::kManufacturing);
}

TEST(Sts6Examples, ClockLogAndLicence) {
  Scripted module(Api::kSts6);
  EXPECT_EQ(module.on("SM?QD", "SM!QD00D20040303154054~N7~")->read_clock(),
            (ClockReading{*base::parse_utc("20040303T154054Z"), std::chrono::days(7)}));

  const auto entry =
      module.on("SM?QLN1~", "SM!QL00D20040303153831~N51~PTX Counter incr +10000, Bal = 10000~")->read_log(1);
  EXPECT_EQ(entry.value().time, base::parse_utc("20040303T153831Z"));
  EXPECT_EQ(entry.value().type, 51);
  EXPECT_EQ(entry.value().message, "TX Counter incr +10000, Bal = 10000");
  EXPECT_FALSE(module.on("SM?QLN2~", "SM!QL45")->read_log(2));

  module.on("SM?CIH1089~", "SM!CI00N100000000~P94001234~H56656F83~D20140101220000~");
  EXPECT_EQ(module->load_licence(base::Bytes{0x10, 0x89}),
            (Licence{100'000'000, base::parse_utc("2014-01-01 22:00"), "56656F83"}));
  module.on("SM?CQ", "SM!CQ00N5~P94001234~H56656F83~D20380101000000~");
  EXPECT_EQ(module->read_licence(), (Licence{5, std::nullopt, "56656F83"}));
  EXPECT_EQ(module.on("SM?CQ", "GL!ER21")->read_licence(), std::nullopt);
}

TEST(Sts6Examples, SlotsAndKeys) {
  Scripted module(Api::kSts6);
  EXPECT_THAT(module.on("SM?GL", "SM!GL00Pkmc_name02~PKMCname01~Pkmc_name03~")->list_slots(),
              ElementsAre("KMCname01", "kmc_name02", "kmc_name03"));
  module.on("SM?KQPKMCname01~", "SM!KQ00PPENDING~PKMCname01~P~H~P20130401T120011Z~H8E22231BC992010A~")
      .on("SM?KQPkmc_name02~", "SM!KQ27")
      .on("SM?KQPkmc_name03~", "SM!KQ00PLOADING~Pkmc_name03~P20160331T093427Z~H9E1C3307032C6A0F~P~H~N3~N1~");
  EXPECT_EQ(module->read_slot("KMCname01"),
            (KeySlot{"KMCname01", KeySlot::State::kPending, "", "20130401T120011Z"}));
  EXPECT_EQ(module->read_slot("kmc_name02"), std::nullopt);
  EXPECT_EQ(module->read_slot("kmc_name03"),
            (KeySlot{"kmc_name03", KeySlot::State::kLoading, "20160331T093427Z", "", {1, 3}}));

  const std::string cards =
      "ACT20040301T140000Z;BDT19930101T000000Z;CLMFFFFFFFF;CLU0;DKG04;IUT20150301T140000Z;KCV6C3DE4;KEN255;"
      "KRN1;"
      "KSLTestKMCName;KTC2;SBMFFFF;SGC0000123457;ULM999999999;VND1;";
  const StoredKey key = module.on("SM?GAN13~", "SM!GA00P" + cards + "~")->read_key(13).value();
  EXPECT_EQ(key.register_number, 13);
  EXPECT_EQ(to_cards(key.attributes), cards);
  EXPECT_EQ(module.on("SM?GAN12~", "SM!GA22")->read_key(12), std::nullopt);
  EXPECT_FAILS(module.on("", "SM!GA00PDKG03;~")->read_key(4), "key", "DKG cannot be");
  module.on("SM?KDN13~", "SM!KD00")->delete_key(13);
  module.on("SM?KXPKMC1~", "SM!KX00")->key_agreement()->delete_slot("KMC1");
}

TEST(Sts6Examples, CreditAndManagement) {
  Scripted module(Api::kSts6);
  module.on("SM?VCN1~P600727000000000009~N1~N7~N1~N0~H0001~H599868~",
            "SM!VC00P1ED633E9B406C83BA~P35552328719914533818~");
  EXPECT_EQ(module->vend(kFirst, kCard, Transfer::credit(0, 1), kTid), kToken);
  module.on("SM?VCN1~P600727000000000009~N1~N7~N1~N4~H011FF4~H599868~",
            "SM!VC00P1A9422C2DC1D23D4F~P30643103389619207503~");
  EXPECT_EQ(module->vend(kFirst, kCard, Transfer::credit(4, 1e8), kTid).decimal(), "30643103389619207503");
  module.on("SM?VMN1~P600727000000000009~N1~N7~N1~N0~H0001~H599868~",
            "SM!VM00P21C2F281872BC752C~P38924374189855765804~");
  EXPECT_EQ(module->vend(kFirst, kCard, Transfer::management(0, 1), kTid).decimal(), "38924374189855765804");
}

TEST(Sts6Examples, KeyChanges) {
  Scripted module(Api::kSts6);
  sts::Meter meter = kCard;
  meter.tct = sts::Tct(2);
  module.on("SM?VKN1~N1~P600727000000000009~N1~N7~N2~N2~N2~",
            "SM!VK00N0~N2~P2CCA0882E572FDBAD0D530672AB6C65C22~P5163842306004273450915361891762113502242~");
  EXPECT_THAT(digits_of(module->change_key(kFirst, kFirst, meter, sts::Ti(2), 2)),
              ElementsAre("51638423060042734509", "15361891762113502242"));
  module.on("SM?MKN1~P600727000000000009~N1~N7~N2~",
            "SM!MK00N2~P0423D5B02B3EB6312287C340B1118CF858~P0477307124724920398646676222092245792856~");
  EXPECT_THAT(digits_of(module->manufacturing()->change_from_ditk(kFirst, meter, 2)),
              ElementsAre("04773071247249203986", "46676222092245792856"));
}

TEST(Sts6Examples, Verification) {
  Scripted module(Api::kSts6);
  module.on("SM?VTN1~P600727000000000009~N1~N7~P35552328719914533818~", "SM!VT00N0~N0~N0~H000001~H599868~");
  const Verdict verdict = module->verify(kFirst, kCard, kToken);
  EXPECT_EQ(verdict.result, Verdict::Result::kOk);
  EXPECT_EQ(verdict.transfer, Transfer::credit(0, 1));
  EXPECT_EQ(verdict.tid, kTid);

  const auto result_of = [&](const std::string& reply) {
    return module.on("", reply)->verify(kFirst, kCard, kToken).result;
  };
  EXPECT_EQ(result_of("SM!VT00N3~N0~N0~H00~H00~"), Verdict::Result::kCrc);
  EXPECT_EQ(result_of("SM!VT03"), Verdict::Result::kCrc);
  EXPECT_EQ(result_of("SM!VT00N41~N0~N0~H00~H00~"), Verdict::Result::kKeyExpired);
  EXPECT_EQ(result_of("SM!VT00N80~N0~N0~H00~H00~"), Verdict::Result::kDdtkCredit);
  EXPECT_FAILS(result_of("SM!VT00N42~N0~N0~H00~H00~"), "allowance", "42 KEY_ISSUE_EXPIRED");
  EXPECT_FAILS(result_of("SM!VT00N0~N2~N0~H01~H599868~"), "unknown", "does not fit");
}

TEST(Sts6Examples, DitkCommands) {
  Scripted module(Api::kSts6);
  Manufacturing& factory = *module->manufacturing();
  module.on("SM?MGN7~N2~", "SM!MG00HD5D44F~")
      .on("SM?MLN7~N2~HD5D44F~", "SM!ML00HD5D44F~")
      .on("SM?MQN7~", "SM!MQ00HD5D44F~");
  EXPECT_EQ(factory.generate_ditk(Ea::kSta, 2), "D5D44F");
  factory.load_ditk(Ea::kSta, 2, "d5d44f");
  EXPECT_EQ(factory.read_ditk(Ea::kSta), "D5D44F");
  EXPECT_FAILS(factory.generate_ditk(Ea::kSta, 4), "request", "2 or 3 components");
  EXPECT_FAILS(factory.load_ditk(Ea::kSta, 2, "D5D4"), "request", "six hex digits");
}

TEST(Sts6Replies, ThatMakeNoSenseLeaveTheOutcomeUnknownAndShowNoToken) {
  for (const std::string reply : {
           "SM!VM00P1ED633E9B406C83BA~P35552328719914533818~",  // another command's
           "SM!VC00P21C2F281872BC752C~P38924374189855765804~",  // of class 2
           "SM!VC00P1ED633E9B406C83BB~P35552328719914533818~",  // two different tokens
           "SM!VC00P1ED633E9B406C83BA~P95552328719914533818~",  // past 66 bits
           "SM!VC31P1ED633E9B406C83BA~P35552328719914533818~",  // a token with a refusal
           "SM!VC00P1ED633E9B406C83BA~",
           "SM!VC00",
           "SM!VC-1",
           "SM!VC",
           "GL!ER00",
       }) {
    Scripted module(Api::kSts6);
    EXPECT_EQ(outcome_of([&] { module.on("", reply)->vend(kFirst, kCard, Transfer::credit(0, 1), kTid); }),
              "unknown: the reply to SM?VC does not fit that command")
        << reply;
  }
}

TEST(Sts6Replies, SayWhatARefusalIsAbout) {
  Scripted module(Api::kSts6);
  const auto vend = [&](const std::string& reply) {
    module.on("", reply)->vend(kFirst, kCard, Transfer::credit(0, 1), kTid);
  };
  EXPECT_FAILS(vend("SM!VC05"), "request", "status 05 KEY_TYPE_ERROR");
  EXPECT_FAILS(vend("SM!VC22"), "key", "status 22");
  EXPECT_FAILS(vend("SM!VC26"), "key", "status 26");
  EXPECT_FAILS(vend("SM!VC31"), "allowance", "status 31");
  EXPECT_FAILS(vend("SM!VC44"), "allowance", "status 44 TID_OUT_OF_WINDOW");
  EXPECT_FAILS(vend("SM!VC96"), "allowance", "status 96 PROPRIETARY");
  EXPECT_FAILS(vend("GL!ER58"), "device", "status 58");
  module.on("SM?KCPkey~", "SM!KCEEPSM.1B.1: too soon~");
  EXPECT_FAILS(module->key_agreement()->request_keys("key"), "request",
               "EE STS_EXTENDED_ERROR: SM.1B.1: too soon");
  EXPECT_FAILS(module->key_agreement()->finish_load("a~Pb"), "request", "the slot's name holds a character");
}

TEST(Sts6OnTheEmulator, RollsAMeterOverToANewBaseDate) {
  Emulated emulated;
  const auto module = connect({}, {}, emulated.port());
  const StoredKey from = find_key(*module, {sts::Sgc(123457), sts::Krn(1)});
  const StoredKey to = find_key(*module, {sts::Sgc(123457), sts::Krn(4)});
  sts::Meter meter = meter_numbered(7, from.attributes.id, Ea::kMisty1);
  emulator::VirtualMeter real = virtual_meter(meter);

  const KeyChangeSet set = module->change_key(from, to, meter, sts::Ti(9), 4);
  EXPECT_TRUE(set.rollover);
  for (const sts::Token& token : set.tokens) EXPECT_FALSE(real.enter(token, base::utc_now()).is_rejection());
  meter.ti = sts::Ti(9);
  const auto money = Transfer::credit(4, 5e10);
  const sts::Token token = module->vend(to, meter, money, sts::Tid(500));
  EXPECT_TRUE(takes(real, token, money));
  EXPECT_EQ(module->verify(to, meter, token).transfer, money);
}

TEST(Sts6OnTheEmulator, LoadsKeysAndALicenceAndSpendsThem) {
  const base::UtcSecond now = base::utc_now();
  const Scratch kmc_folder;
  Emulated emulated;
  const auto module = connect({}, {}, emulated.port());
  auto kmc = emulator::TestKmc::create(kmc_folder.path(), "KMC1", now, now + std::chrono::days(9));
  kmc.trust(documents::find_public_key(base::read_file(emulated.folder() / "module.pubkey"),
                                       sts::PublicKeyId::Owner::kModule),
            now);
  const emulator::VendingKey key{
      {.id = {sts::Sgc(600001), sts::Krn(3)}, .base_date = sts::BaseDate::of_year(2014)},
      emulator::random_secret(20)};
  kmc.add_key(key);

  KeyAgreement& agreement = *module->key_agreement();
  const auto file =
      kmc.answer(sts::LoadRequest::parse(agreement.request_keys(kmc.public_key().text())), {}, now);
  ASSERT_EQ(agreement.begin_load(file.response.text()), "KMC1");
  const int number = agreement.load_key("KMC1", file.keys.at(0).record).value().register_number;
  agreement.finish_load("KMC1");

  const base::Bytes licence =
      emulator::sign_licence({module->identify().module_id, 1, 50, {}, now + std::chrono::days(2)});
  EXPECT_EQ(module->load_licence(licence), (Licence{1'000'050, std::nullopt, "00000001"}));
  EXPECT_FAILS(module->load_licence(licence), "request", "87 INVALID_INSTRUCTION");

  const sts::Meter meter = meter_numbered(8, key.attributes.id, Ea::kMisty1);
  const auto credit = Transfer::credit(0, 100);
  const sts::Token token = module->vend(module->read_key(number).value(), meter, credit,
                                        key.attributes.base_date.tid_at(base::to_minute(now)));
  EXPECT_TRUE(takes(emulator::VirtualMeter::on_key(state_of(meter), key), token, credit));
  EXPECT_EQ(module->read_licence().value().transactions_left, 1'000'049);
}

TEST(Sts6OnTheEmulator, TakesAMeterOffTheDitk) {
  Emulated emulated(emulator::Firmware::kManufacturing);
  const auto module = connect({}, {}, emulated.port());
  EXPECT_EQ(module->read_licence(), std::nullopt);
  EXPECT_EQ(module->identify().firmware, Firmware::kManufacturing);
  EXPECT_TRUE(module->identify().sample_sta_tables);

  const StoredKey to = find_key(*module, kDesKey);
  const sts::Meter meter = meter_numbered(9);
  auto real = emulator::VirtualMeter::on_ditk(state_of(meter), emulator::test_ditk(Ea::kSta));
  for (const sts::Token& token : module->manufacturing()->change_from_ditk(to, meter, 3).tokens)
    real.enter(token, base::utc_now());
  const auto limit = Transfer::management(0, 4000);
  EXPECT_TRUE(takes(real, module->vend(to, meter, limit, sts::Tid(500)), limit));
  EXPECT_FAILS(module->vend(to, meter, Transfer::credit(0, 1), sts::Tid(500)), "allowance", "status 21");
}

}  // namespace
}  // namespace hsm
