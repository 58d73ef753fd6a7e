// A module's tokens against a plain reading of IEC 62055-41 on Botan, which shares no code with ours.

#include <algorithm>
#include <bit>
#include <numeric>
#include <random>

#include <botan/bigint.h>
#include <botan/block_cipher.h>
#include <botan/mac.h>
#include <fmt/format.h>
#include <gmock/gmock.h>

#include "base/file.h"
#include "sts/meter_pan.h"
#include "tests/emulator/sts6_rig.h"

namespace emulator::second_opinion {
namespace {

using Block = std::uint64_t;
using Table = std::vector<int>;

struct Key {
  int dkga, type, sgc, krn, base_year;
  base::Bytes value;
};

struct Sale {
  Key key;
  std::string pan;
  int ti, ea, token_class, subclass, amount, tid;

  bool is_currency() const { return token_class == 0 && subclass >= 4; }
};

Block by_botan(const char* algorithm, const base::Bytes& key, Block block) {
  const auto cipher = Botan::BlockCipher::create_or_throw(algorithm);
  base::Bytes bytes = base::to_big_endian(block, 8);
  cipher->set_key(key);
  cipher->encrypt(bytes);
  return base::from_big_endian(bytes);
}

// 6.5.3.
base::Bytes decoder_key_of(const Sale& sale) {
  const Key& key = sale.key;
  const std::string pan = key.type == 3 ? "600727000000000009" : sale.pan;
  if (key.dkga == 2) {
    const std::string control = fmt::format("{}{:06}{:02}{}FFFFFF", key.type, key.sgc, sale.ti, key.krn);
    const Block block = std::stoull(pan.substr(1, 16), nullptr, 16) ^ std::stoull(control, nullptr, 16);
    return base::to_big_endian(by_botan("DES", key.value, block) ^ block ^ base::from_big_endian(key.value),
                               8);
  }
  const std::size_t size = sale.ea == 7 ? 8 : 16;
  const auto mac = Botan::MessageAuthenticationCode::create_or_throw("HMAC(SHA-256)");
  mac->set_key(key.value);
  mac->update(fmt::format("\4\2{:02}\2{:02}\2{:02}\2{:02}", 4, key.base_year % 100, sale.ea, sale.ti));
  mac->update(0);
  mac->update(fmt::format("\4\6{:06}\1{}\1{}\x12{}", key.sgc, key.type, key.krn, pan));
  mac->update(base::to_big_endian(8 * size, 4));
  const auto digest = mac->final();
  return {digest.data(), digest.data() + size};
}

// 6.2, 6.3.7 and 6.3.22.
Block clear_block(const Sale& sale, int top_bits) {
  const Block fields =
      (static_cast<Block>(sale.subclass << 4 | top_bits) << 24 | sale.tid) << 16 | (sale.amount & 0xFFFF);
  base::Bytes bytes = base::to_big_endian(static_cast<Block>(sale.token_class) << 48 | fields, 7);
  if (sale.is_currency()) bytes.push_back(1);
  unsigned crc = 0xFFFF;
  for (const std::uint8_t byte : bytes) {
    crc ^= byte;
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ (crc & 1) * 0xA001;
  }
  return fields << 16 | (crc & 0xFF) << 8 | crc >> 8;
}

class SecondOpinion : public Sts6Rig {
 protected:
  int below(int bound) { return static_cast<int>(random_() % bound); }

  Table shuffled(std::size_t size) {
    Table table(size);
    std::iota(table.begin(), table.end(), 0);
    std::ranges::shuffle(table, random_);
    return table;
  }

  /// Starts the module on random STA tables, and fills its first registers.
  std::vector<Key> load_random_keys() {
    std::filesystem::create_directories(options.folder);
    options.sta_tables = options.folder / "tables";
    base::write_file(options.sta_tables,
                     fmt::format("SubstitutionTable1 {} SubstitutionTable2 {} PermutationTable3 {}",
                                 fmt::join(first_, " "), fmt::join(second_, " "), fmt::join(moves_, " ")),
                     base::Readers::kOwner);
    const Load load = request_keys();
    field("SM?KRP" + load.response + "~", 0);
    std::vector<Key> keys;
    for (int at = 0; at < 18; ++at) {
      Key key{at % 2 == 0 ? 2 : 4, 1 + at % 3, below(1'000'000), 1 + below(9), 1993 + 21 * (at / 6)};
      key.value.resize(key.dkga == 2 ? 8 : 20);
      for (std::uint8_t& byte : key.value) byte = below(256);
      const std::string cards =
          fmt::format("ACT19930101T000000Z;BDT{}0101T000000Z;DKG{:02};KEN255;KRN{};KTC{};SGC{:010};",
                      key.base_year, key.dkga, key.krn, key.type, key.sgc);
      const auto wrapped = wrap_key(load.kek, base::to_big_endian(at, 12), cards, to_secret(key.value));
      field("SM?KLPKMC~P" + wrapped.text() + "~", 0);
      keys.push_back(key);
    }
    EXPECT_EQ(ask("SM?KFPKMC~"), "00");
    return keys;
  }

  /// Few meters and tariffs, so that each comes again under other keys and algorithms.
  Sale random_sale(const Key& key) {
    const std::string serial = fmt::format("{:0{}}", 100'000'007LL * below(20), below(2) == 0 ? 10 : 12);
    Sale sale{key, std::string(sts::MeterPan::from_serial(serial).digits()), 33 * below(4)};
    sale.ea = key.dkga == 4 && below(2) == 0 ? 11 : 7;
    sale.token_class = key.type == 1 ? 2 : 2 * below(2);
    sale.subclass = sale.token_class == 0 ? below(8) : Table{0, 1, 2, 5, 6, 7, 10, 15}.at(below(8));
    sale.amount = below(sale.is_currency() ? 1 << 20 : 1 << 16);
    sale.tid = below(1 << 24);
    return sale;
  }

  // 6.5.4.
  Block by_sta(Block key, Block block) const {
    key = std::rotr(~key, 12);
    for (int round = 0; round < 16; ++round, key = std::rotl(key, 1)) {
      Block next = 0;
      for (int bit = 0; bit < 64; ++bit) {
        const Table& table = (key >> (bit | 3) & 1) != 0 ? second_ : first_;
        next |= static_cast<Block>(table[block >> (bit & ~3) & 15] >> bit % 4 & 1) << moves_[bit];
      }
      block = next;
    }
    return block;
  }

  /// A token for each value that RND may have (6.4.2).
  std::vector<std::string> possible_tokens(const Sale& sale) const {
    const base::Bytes key = decoder_key_of(sale);
    std::vector<std::string> tokens;
    for (int top_bits = 0; top_bits < 16; ++top_bits) {
      if (sale.is_currency() && top_bits != sale.amount >> 16) continue;
      const Block clear = clear_block(sale, top_bits);
      const Block block =
          sale.ea == 7 ? by_sta(base::from_big_endian(key), clear) : by_botan("MISTY1", key, clear);
      const Block low = (block & ~(Block{3} << 27)) | static_cast<Block>(sale.token_class) << 27;
      const Botan::BigInt token = (Botan::BigInt(block >> 27 & 3) << 64) + Botan::BigInt(low);
      tokens.push_back(fmt::format("{:0>20}", token.to_dec_string()));
    }
    return tokens;
  }

 private:
  std::mt19937_64 random_{62055};
  Table first_ = shuffled(16);
  Table second_ = shuffled(16);
  Table moves_ = shuffled(64);
};

TEST_F(SecondOpinion, AgreesOnTokensForRandomKeysMetersAndAmounts) {
  const std::vector<Key> keys = load_random_keys();
  for (int count = 0; count < 2000; ++count) {
    const int at = below(static_cast<int>(keys.size()));
    const Sale sale = random_sale(keys[at]);
    now = base::new_year(sale.key.base_year) + std::chrono::minutes(sale.tid);
    const std::string request =
        fmt::format("SM?V{}N{}~P{}~N{}~N{}~N1~N{}~H{:06X}~H{:06X}~", sale.token_class == 0 ? 'C' : 'M',
                    at + 1, sale.pan, sale.ti, sale.ea, sale.subclass, sale.amount, sale.tid);
    ASSERT_THAT(possible_tokens(sale), testing::Contains(field(request, 1))) << request;
  }
}

}  // namespace
}  // namespace emulator::second_opinion
