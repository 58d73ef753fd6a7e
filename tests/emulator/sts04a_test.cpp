#include <array>

#include <botan/block_cipher.h>
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "base/file.h"
#include "base/text.h"
#include "emulator/device.h"
#include "emulator/sts04a/des_keys.h"
#include "emulator/sts04a/domains.h"
#include "emulator/sts04a/module.h"
#include "emulator/sts04a/test_registers.h"
#include "emulator/test_manufacturer.h"
#include "sts/module/frame.h"

namespace emulator::sts04a {
namespace {

using testing::EndsWith;
using testing::HasSubstr;
using testing::StartsWith;

const std::string kKek(kTestExchangeKey);
const std::string kKey = "1032547698BADCFE";  // of odd parity, and no test key
const std::string kPan = "600727000000000009 ";

/// Single or triple DES, by Botan.
std::string encrypt(const std::string& key, const std::string& block) {
  const auto cipher = Botan::BlockCipher::create_or_throw(key.size() == 16 ? "DES" : "TripleDES");
  cipher->set_key(base::from_hex(key).value());
  base::Bytes bytes = base::from_hex(block).value();
  cipher->encrypt(bytes);
  return base::to_hex(bytes);
}

std::string digits_of(const std::string& key) {
  return encrypt(key, std::string(16, '0')).substr(0, 6) + "0000000000";
}

/// A line that brings one frame, and keeps the reply.
class OneFrame final : public Line {
 public:
  explicit OneFrame(std::string frame) : frame_(std::move(frame)) {}

  std::string read() override { return std::exchange(frame_, ""); }
  void write(std::string_view bytes) override { reply += bytes; }

  std::string reply;

 private:
  std::string frame_;
};

class Sts04aFirmware : public testing::Test {
 protected:
  void SetUp() override {
    std::string name = (std::filesystem::temp_directory_path() / "stsvend-XXXXXX").string();
    ASSERT_NE(::mkdtemp(name.data()), nullptr);
    folder_ = name;
    options_.folder = folder_ / "module";
    restart();
  }

  void TearDown() override {
    device_.reset();
    std::filesystem::remove_all(folder_);
  }

  void restart() {
    device_.reset();
    device_ = open_device(options_);
  }

  /// These two return the status and the payload.
  std::string ask(const std::string& request) {
    return after_header(request, device_->answer(sts::seal_frame(request)));
  }

  std::string ask_key_port(const std::string& request) {
    OneFrame line(sts::seal_frame(request));
    device_->serve_second_port(line);
    return after_header(request, line.reply);
  }

  /// Puts kKey in register 20, as a unique vending key.
  void load_counted_key() { ASSERT_EQ(ask("SM?LK20MC01T" + encrypt(kKek, kKey)), "00" + digits_of(kKey)); }

  std::string sell() { return ask("SM?TC" + kPan + "20123456011FF005998680001").substr(0, 2); }

  std::string licence(std::uint32_t nonce, std::int64_t count, int days = 2) {
    return base::to_hex(sign_licence(
        {ask("SM?ID").substr(2, 8), nonce, count, {}, options_.clock() + std::chrono::days(days)}));
  }

  std::vector<int> occupied() {
    std::vector<int> numbers;
    for (int number = 1; number <= 999; ++number) {
      if (ask(fmt::format("XM?GS{:03}", number)) != "04") numbers.push_back(number);
    }
    return numbers;
  }

  std::filesystem::path folder_;
  DeviceOptions options_{
      .firmware = Firmware::kSts04a, .test_keys = true, .clock = [] { return base::new_year(2026); }};
  std::unique_ptr<Device> device_;

 private:
  static std::string after_header(std::string request, const std::string& frame) {
    const std::string message(sts::open_frame(frame).value());
    return message.starts_with(request.replace(2, 1, "!").substr(0, 5)) ? message.substr(5) : message;
  }
};

TEST_F(Sts04aFirmware, AnswersDiagnostics) {
  EXPECT_THAT(ask("SM?ID"), testing::MatchesRegex("00[0-9]{8}EMU04A.SD5D44F0000000000"));
  EXPECT_EQ(ask("SM?DQ"), "0020260101000000");
  EXPECT_EQ(ask("GL?RS"), "00");
  EXPECT_EQ(ask("GL?EC0000512345"), "0000512345");
  EXPECT_EQ(ask("GL?EC0000612345"), "02");
  EXPECT_EQ(ask("SM?DI"), "GL!ER21");
  EXPECT_EQ(ask("XM?"), "GL!ER21");
  EXPECT_EQ(device_->answer("SM?ID0000\r"), "GL!ER20A624\r");
}

TEST_F(Sts04aFirmware, RepeatsEachPortsLastReply) {
  EXPECT_EQ(ask("GL?RR"), "GL!ER21");
  ask("SM?DQ");
  ask_key_port("GL?RS");
  EXPECT_EQ(ask("GL?RR"), "SM!DQ0020260101000000");
  EXPECT_EQ(ask("GL?RR"), "SM!DQ0020260101000000");
  EXPECT_EQ(ask_key_port("GL?RR"), "GL!RS00");
}

TEST_F(Sts04aFirmware, SplitsItsCommandsBetweenThePorts) {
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

TEST_F(Sts04aFirmware, VerifiesWhatItVends) {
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

TEST_F(Sts04aFirmware, TakesANullPanAsZeros) {
  const std::string rest = "10123456011FF005998680001";
  EXPECT_EQ(ask("SM?TC" + std::string(19, ' ') + rest), ask("SM?TC000000000000000000 " + rest));
}

TEST_F(Sts04aFirmware, RefusesBadTokenCommands) {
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

TEST_F(Sts04aFirmware, BuildsAHierarchyFromComponents) {
  const std::string even = "1111222244448888";
  const std::string left = "01237654DCFE5476";  // kKey xor even
  EXPECT_EQ(ask_key_port("SM?IK30AC" + kKey), "00" + digits_of(kKey));
  EXPECT_EQ(ask_key_port("SM?IK31JC" + kKek.substr(16)), "00" + digits_of(kKek.substr(16)));
  EXPECT_EQ(ask_key_port("SM?AK30" + kKey), "07");
  EXPECT_EQ(ask_key_port("SM?AK30" + even), "00" + digits_of(even) + digits_of(left));
  const std::string master = left + kKek.substr(16);
  EXPECT_EQ(ask("SM?GS30"), "00AS00MT" + digits_of(left));
  EXPECT_EQ(ask("XM?GS030"), "00AS000MT" + digits_of(master));

  EXPECT_EQ(ask("XM?LK502MC030T" + encrypt(master, kKey)), "05");
  EXPECT_THAT(ask("XM?LK500BC030T" + encrypt(master, kKek.substr(0, 16))), StartsWith("00"));
  EXPECT_EQ(ask("XM?LK502MC500T" + encrypt(kKek, kKey)), "04");  // its parent is not yet of double length
  EXPECT_THAT(ask("XM?LK501KC030T" + encrypt(master, kKek.substr(16))), StartsWith("00"));
  EXPECT_EQ(ask("XM?LK502MC500T" + encrypt(kKek, kKey)), "00" + digits_of(kKey));
  EXPECT_EQ(ask("XM?LK503NN500S" + encrypt(kKek.substr(0, 16), kKey)), "00" + digits_of(kKey));
  restart();
  EXPECT_EQ(ask("XM?GS503"), "00NN500AS" + digits_of(kKey));
  EXPECT_EQ(ask("XM?LK031KC500T" + encrypt(kKek, kKey)), "04");  // it would clear its own parent

  EXPECT_EQ(ask("SM?CK31"), "00");
  EXPECT_EQ(occupied(), (std::vector{1, 2, 10, 11, 12, 13}));
  EXPECT_EQ(ask_key_port("SM?CA"), "00");
  EXPECT_THAT(occupied(), testing::IsEmpty());
}

TEST_F(Sts04aFirmware, ClearsDescendantsWhenAKeyIsChangedOrReplaced) {
  EXPECT_EQ(ask_key_port("SM?AK101111222244448888"), "04");
  EXPECT_THAT(ask_key_port("SM?AK021111222244448888"), StartsWith("00"));
  EXPECT_EQ(occupied(), (std::vector{1, 2}));
  EXPECT_THAT(ask_key_port("SM?GK05MS01T"), StartsWith("00"));
  EXPECT_THAT(ask_key_port("SM?IK01CN" + kKey), StartsWith("00"));
  EXPECT_EQ(occupied(), std::vector{1});
}

TEST_F(Sts04aFirmware, ReplacesAMasterKeyUnderItself) {
  ask_key_port("SM?IK30AC" + kKek.substr(0, 16));
  ask_key_port("SM?IK31JC" + kKek.substr(16));
  EXPECT_EQ(ask("SM?LK40AC30T" + encrypt(kKek, kKey)), "04");
  EXPECT_EQ(ask("SM?LK01AC01T" + encrypt(kKek, kKey)), "05");
  EXPECT_EQ(ask("SM?LK30AC30T" + encrypt(kKek, kKey)), "00" + digits_of(kKey));
  EXPECT_THAT(ask("SM?LK31JC30S" + encrypt(kKey, kKek.substr(16))), StartsWith("00"));
  EXPECT_THAT(ask("XM?GS030"), EndsWith(digits_of(kKey + kKek.substr(16))));
}

TEST_F(Sts04aFirmware, AppliesTheRulesOfParityAndWeaknessAndThenKeepsTheOldKey) {
  const std::string uneven = "1032547698BADCFF";
  EXPECT_EQ(ask("SM?LK10MC01T" + encrypt(kKek, uneven)), "07");
  EXPECT_EQ(ask("SM?LK10MN01T" + encrypt(kKek, "1F1F01010E0E0101")), "25");
  EXPECT_EQ(ask_key_port("SM?IK10CS0000000000000000"), "25");
  EXPECT_EQ(ask_key_port("SM?IK10MC" + kKey), "05");
  EXPECT_EQ(ask("SM?GS10"), "00MS01ATC33F450000000000");

  ask("SM?LK20MS01T" + encrypt(kKek, uneven));
  EXPECT_EQ(ask_key_port("SM?FK20N"), "00" + encrypt(kKek, kKey) + digits_of(kKey));
  ask("SM?LK20MN01T" + encrypt(kKek, uneven));
  EXPECT_THAT(ask_key_port("SM?FK20N"), StartsWith("00" + encrypt(kKek, uneven)));
  EXPECT_THAT(ask_key_port("SM?FK20S"), StartsWith("00" + encrypt(kKek, kKey)));
  EXPECT_EQ(ask_key_port("SM?FK01N"), "04");

  ask_key_port("SM?IK30CN" + kKey);
  EXPECT_EQ(ask_key_port("SM?AK30" + kKey), "25");
}

TEST_F(Sts04aFirmware, GeneratesKeys) {
  const std::string reply = ask_key_port("SM?GK20MS01T");
  ASSERT_EQ(reply.size(), 34);
  const std::string encrypted = reply.substr(2, 16);
  // Under a variant of zero, the MAC of one block is its encryption.
  EXPECT_EQ(reply.substr(18), encrypted.substr(0, 6) + "0000000000");
  EXPECT_EQ(ask("SM?GS20"), "00MS01RT" + ask("SM?LK21MC01T" + encrypted).substr(2));
  EXPECT_NE(ask_key_port("SM?GK20MS01T"), reply);

  const std::string clear = ask_key_port("SM?GK22IS77T");
  EXPECT_EQ(clear.substr(18), digits_of(clear.substr(2, 16)));
  EXPECT_EQ(ask_key_port("SM?GK23AS01T"), "05");
  EXPECT_EQ(ask_key_port("SM?GK23MS10T"), "05");
  EXPECT_EQ(ask_key_port("SM?GK23MS77T"), "04");
}

TEST_F(Sts04aFirmware, MakesAuthenticationCodes) {
  // The example of ANSI X9.9.
  EXPECT_EQ(ask("SM?GD056" + base::to_hex(base::as_bytes("7654321 Now is the time for "))), "00F1D30F68");
  EXPECT_EQ(ask("SM?LK20IC01T" + kKey), "04");
  EXPECT_EQ(ask("SM?LK20IC00T" + kKey), "00" + digits_of(kKey));
  EXPECT_EQ(ask_key_port("SM?GF20"),
            "00" + encrypt(kKey, base::to_hex(base::as_bytes("EMU04A+S"))).substr(0, 8));
  EXPECT_EQ(ask_key_port("SM?GF10"), "05");
  EXPECT_EQ(ask_key_port("SM?GF50"), "04");

  options_ = {.folder = folder_ / "empty", .firmware = Firmware::kSts04a};
  restart();
  EXPECT_THAT(ask("SM?ID"), EndsWith("----------------"));
  EXPECT_EQ(ask("SM?GD0011"), "04");
  EXPECT_THAT(occupied(), testing::IsEmpty());
}

TEST_F(Sts04aFirmware, UsesEachDomainsVariantVectors) {
  options_.variant_vectors = folder_ / "vectors.txt";
  base::write_file(options_.variant_vectors, "M 0000 0000 0000 00F0\ndomain 100\nE 1111111111111111\n",
                   base::Readers::kOwner);
  restart();
  EXPECT_EQ(ask("SM?LK20MC01T" + encrypt("0123456789ABCD1FFEDCBA98765432E0", kKey)), "00" + digits_of(kKey));
  EXPECT_EQ(ask("SM?LK21EC01T" + encrypt(kKek, kKey)), "00" + digits_of(kKey));
  EXPECT_NE(ask("SM?LK22MN01T" + encrypt(kKek, kKey)), "00" + digits_of(kKey));
  EXPECT_EQ(ask("XM?LK100EC001T" + encrypt(kKek, kKey)), "04");
}

TEST_F(Sts04aFirmware, CountsCreditUnderOtherThanTestKeysAndNeverGivesItBack) {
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

TEST_F(Sts04aFirmware, StopsAtTheEndOfItsLicence) {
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

TEST_F(Sts04aFirmware, TakesOnlyItsOwnFreshLicence) {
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

TEST_F(Sts04aFirmware, ChangesNothingThatItCannotSave) {
  load_counted_key();
  std::filesystem::rename(options_.folder, folder_ / "moved");
  EXPECT_EQ(ask("SM?CK01"), "01");
  EXPECT_EQ(sell(), "01");
  std::filesystem::rename(folder_ / "moved", options_.folder);
  EXPECT_THAT(ask("XM?QC"), StartsWith("00Y0001000000"));
  EXPECT_EQ(sell(), "00");
}

TEST_F(Sts04aFirmware, StaysTamperedWith) {
  device_->tamper();
  restart();
  EXPECT_EQ(ask("SM?GS10"), "01");
  EXPECT_EQ(ask_key_port("SM?IK30AC" + kKey), "01");
  EXPECT_THAT(ask("SM?ID"), EndsWith("----------------"));
}

TEST(Sts04aWeakKeys, AreTheSixtyFourPublishedOnes) {
  // Each listed key has four of these bytes, and then their counterparts.
  constexpr std::array<std::uint8_t, 4> kFirst{0x01, 0x1F, 0xE0, 0xFE};
  constexpr std::array<std::uint8_t, 4> kSecond{0x01, 0x0E, 0xF1, 0xFE};
  int count = 0;
  for (unsigned choice = 0; choice < 1U << 16; ++choice) {
    Secret key;
    for (unsigned at = 0; at < 8; ++at) key.push_back((at < 4 ? kFirst : kSecond).at(choice >> 2 * at & 3));
    count += is_weak(key) ? 1 : 0;
  }
  EXPECT_EQ(count, 64);
  for (const char* key : {"0101010101010101", "E0E0E0E0F1F1F1F1", "01FE01FE01FE01FE", "1FE01FE00EF10EF1",
                          "E01F01FEF10E01FE", "FFFFFFFFFFFFFFFF"}) {
    EXPECT_TRUE(is_weak(*secret_from_hex(key))) << key;
  }
  for (const char* key : {"0123456789ABCDEF", "ABABABABABABABAB", "E0E0E0E0E0E0E0E0", "1F0101010E010101"}) {
    EXPECT_FALSE(is_weak(*secret_from_hex(key))) << key;
  }
}

TEST(Sts04aDomains, AreReadAsPeopleTypeThem) {
  const Domains domains = Domains::parse(
      "# ours\ndomain 1\nm: 00000000-000000f0  # unique\n\nDomain = 500\nM\t0000000000000001\n");
  EXPECT_EQ(domains.vector(499, 'M'), 0xF0);
  EXPECT_EQ(domains.vector(500, 'M'), 1);
  EXPECT_EQ(domains.vector(500, 'E'), 0);
  EXPECT_TRUE(domains.share_domain(1, 499));
  EXPECT_FALSE(domains.share_domain(499, 500));
}

TEST(Sts04aDomains, NameTheLineThatIsWrong) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"\nZ 0000000000000000", "line 2 must start with a key type"},
      {"# nothing\n", "no vector"},
      {"M 00", "line 1 must give a vector of 16 hex digits"},
      {"M 0000000000000001\nM 0000000000000002", "line 2 gives type M a second vector"},
      {"domain 50\ndomain 50", "line 2 must start its domain at a register from 51"},
      {"domain 1000", "line 1 must start its domain"},
  };
  for (const auto& bad : cases) {
    EXPECT_THAT([&] { Domains::parse(bad.first); },
                testing::ThrowsMessage<std::runtime_error>(HasSubstr(bad.second)));
  }
}

}  // namespace
}  // namespace emulator::sts04a
