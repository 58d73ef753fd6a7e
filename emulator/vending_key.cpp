#include "emulator/vending_key.h"

#include <array>
#include <bit>
#include <stdexcept>

#include <fmt/compile.h>

#include "base/text.h"
#include "emulator/crypto/symmetric.h"

namespace emulator {
namespace {

/// The CONTROLBlock (6.5.3.2). Like the PANBlock, it holds a decimal digit in each nibble.
std::uint64_t control_block(const sts::KeyAttributes& key, sts::Ti ti) {
  const std::string control = fmt::format(FMT_COMPILE("{}{:06}{:02}{}FFFFFF"), static_cast<int>(key.type),
                                          key.id.sgc.value(), ti.value(), key.id.krn.value());
  return *base::parse_number<std::uint64_t>(control, 16);
}

/// The DataBlock of Table 40: two lists, each a count and then fields that follow their lengths.
std::string hmac_block(const sts::KeyAttributes& key, const sts::MeterPan& pan, sts::Ti ti, sts::Ea ea) {
  std::string block =
      fmt::format(FMT_COMPILE("\x04\x02{:02}\x02{:02}\x02{:02}\x02{:02}{}\x04\x06{:06}\x01{}\x01{}\x12{}"),
                  static_cast<int>(key.dkga), key.base_date.year() % 100, static_cast<int>(ea), ti.value(),
                  '\0', key.id.sgc.value(), static_cast<int>(key.type), key.id.krn.value(), pan.digits());
  return block.append(base::as_text(base::to_big_endian(8 * decoder_key_bytes(ea), 4)));
}

}  // namespace

Secret derive_decoder_key(const VendingKey& key, const sts::MeterPan& pan, sts::Ti ti, sts::Ea ea) {
  const sts::KeyAttributes& attributes = key.attributes;
  if (!serves(attributes.dkga, ea)) {
    throw std::invalid_argument(fmt::format("key {} has DKGA{:02}, which cannot serve an EA11 meter",
                                            to_string(attributes.id), static_cast<int>(attributes.dkga)));
  }
  // All meters on a common key share the decoder key of the meter whose DRN is zero.
  const sts::MeterPan owner = attributes.type == sts::KeyType::kCommon ? sts::MeterPan() : pan;
  if (attributes.dkga == sts::Dkga::k04) {
    Secret derived = hmac(Hash::kSha256, key.value, base::as_bytes(hmac_block(attributes, owner, ti, ea)));
    derived.resize(decoder_key_bytes(ea));
    return derived;
  }
  return derive_des_key(key, *base::parse_number<std::uint64_t>(owner.digits().substr(1, 16), 16), ti);
}

Secret derive_des_key(const VendingKey& key, std::uint64_t pan_block, sts::Ti ti) {
  const std::uint64_t value = base::from_big_endian(key.value);
  const std::uint64_t block = pan_block ^ control_block(key.attributes, ti);
  if (key.attributes.dkga == sts::Dkga::k01) return to_secret(des_encrypt(block, value) ^ value, 8);
  return to_secret(des_encrypt(value, block) ^ block ^ value, 8);
}

std::string check_value(const Secret& key) {
  if (key.size() == 8) return fmt::format("{:06X}", des_encrypt(base::from_big_endian(key), 0) >> 40);
  constexpr std::array<std::uint8_t, 1> kPrefix{1};
  const Secret hash = secret_hash(Hash::kSha256, {kPrefix, key});
  return base::to_hex(base::ByteView(hash).first(3));
}

void set_odd_parity(Secret& key) {
  for (std::uint8_t& byte : key) byte ^= std::popcount(byte) % 2 == 0 ? 1 : 0;
}

}  // namespace emulator
