#include <array>

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "base/file.h"
#include "emulator/sts04a/des_keys.h"
#include "emulator/sts04a/domains.h"
#include "tests/emulator/sts04a_rig.h"

namespace emulator::sts04a {
namespace {

using testing::EndsWith, testing::HasSubstr, testing::StartsWith;

class Sts04aKeys : public Sts04aRig {
 protected:
  std::vector<int> occupied() {
    std::vector<int> numbers;
    for (int number = 1; number <= 999; ++number) {
      if (ask(fmt::format("XM?GS{:03}", number)) != "04") numbers.push_back(number);
    }
    return numbers;
  }
};

TEST_F(Sts04aKeys, BuildsAHierarchyFromComponents) {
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

TEST_F(Sts04aKeys, ClearsDescendantsWhenAKeyIsChangedOrReplaced) {
  EXPECT_EQ(ask_key_port("SM?AK101111222244448888"), "04");
  EXPECT_THAT(ask_key_port("SM?AK021111222244448888"), StartsWith("00"));
  EXPECT_EQ(occupied(), (std::vector{1, 2}));
  EXPECT_THAT(ask_key_port("SM?GK05MS01T"), StartsWith("00"));
  EXPECT_THAT(ask_key_port("SM?IK01CN" + kKey), StartsWith("00"));
  EXPECT_EQ(occupied(), std::vector{1});
}

TEST_F(Sts04aKeys, ReplacesAMasterKeyUnderItself) {
  ask_key_port("SM?IK30AC" + kKek.substr(0, 16));
  ask_key_port("SM?IK31JC" + kKek.substr(16));
  EXPECT_EQ(ask("SM?LK40AC30T" + encrypt(kKek, kKey)), "04");
  EXPECT_EQ(ask("SM?LK01AC01T" + encrypt(kKek, kKey)), "05");
  EXPECT_EQ(ask("SM?LK30AC30T" + encrypt(kKek, kKey)), "00" + digits_of(kKey));
  EXPECT_THAT(ask("SM?LK31JC30S" + encrypt(kKey, kKek.substr(16))), StartsWith("00"));
  EXPECT_THAT(ask("XM?GS030"), EndsWith(digits_of(kKey + kKek.substr(16))));
}

TEST_F(Sts04aKeys, AppliesTheRulesOfParityAndWeaknessAndThenKeepsTheOldKey) {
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

TEST_F(Sts04aKeys, GeneratesKeys) {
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

TEST_F(Sts04aKeys, MakesAuthenticationCodes) {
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

TEST_F(Sts04aKeys, UsesEachDomainsVariantVectors) {
  options_.variant_vectors = folder_ / "vectors.txt";
  base::write_file(options_.variant_vectors, "M 0000 0000 0000 00F0\ndomain 100\nE 1111111111111111\n",
                   base::Readers::kOwner);
  restart();
  EXPECT_EQ(ask("SM?LK20MC01T" + encrypt("0123456789ABCD1FFEDCBA98765432E0", kKey)), "00" + digits_of(kKey));
  EXPECT_EQ(ask("SM?LK21EC01T" + encrypt(kKek, kKey)), "00" + digits_of(kKey));
  EXPECT_NE(ask("SM?LK22MN01T" + encrypt(kKek, kKey)), "00" + digits_of(kKey));
  EXPECT_EQ(ask("XM?LK100EC001T" + encrypt(kKek, kKey)), "04");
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
