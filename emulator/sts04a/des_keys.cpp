#include "emulator/sts04a/des_keys.h"

#include <algorithm>
#include <array>
#include <bit>

#include <fmt/core.h>

#include "emulator/crypto/symmetric.h"

namespace emulator::sts04a {
namespace {

bool is_odd(unsigned bits) { return std::popcount(bits) % 2 == 1; }

std::uint64_t left_half(const Secret& key) {
  return base::from_big_endian(base::ByteView(key).first(kHalfBytes));
}
std::uint64_t right_half(const Secret& key) {
  return base::from_big_endian(base::ByteView(key).last(kHalfBytes));
}

/// One bit of each byte, from the last byte to the first, which is how DES's PC-1 reads a key.
std::uint32_t column(const Secret& key, int bit) {
  std::uint32_t bits = 0;
  for (std::size_t at = 0; at < kHalfBytes; ++at) bits |= (key[at] >> bit & 1U) << at;
  return bits;
}

/// A register of the key schedule that repeats one nibble of even parity takes at most four values as it
/// rotates. The 64 listed keys are those in which both registers do.
bool repeats_itself(std::uint32_t bits28) {
  const std::uint32_t nibble = bits28 & 15;
  return bits28 == nibble * 0x1111111 && !is_odd(nibble);
}

}  // namespace

bool has_odd_parity(const Secret& key) { return std::ranges::all_of(key, is_odd); }

bool has_even_parity(const Secret& key) { return std::ranges::none_of(key, is_odd); }

bool is_weak(const Secret& key) {
  return repeats_itself(column(key, 7) << 20 | column(key, 6) << 12 | column(key, 5) << 4 |
                        column(key, 4) >> 4) &&
         repeats_itself(column(key, 1) << 20 | column(key, 2) << 12 | column(key, 3) << 4 |
                        (column(key, 4) & 15));
}

// With equal halves, the first two steps of triple DES cancel out.
std::uint64_t encipher(const Secret& key, std::uint64_t block) {
  return des_encrypt(left_half(key), des_decrypt(right_half(key), des_encrypt(left_half(key), block)));
}

std::uint64_t decipher(const Secret& key, std::uint64_t block) {
  return des_decrypt(left_half(key), des_encrypt(right_half(key), des_decrypt(left_half(key), block)));
}

Secret variant_of(Secret key, std::uint64_t vector) {
  const base::Bytes bytes = base::to_big_endian(vector, kHalfBytes);
  for (std::size_t at = 0; at < key.size(); ++at) key[at] ^= bytes[at % kHalfBytes];
  return key;
}

std::uint32_t authentication_code(const Secret& key, base::ByteView message) {
  std::uint64_t chain = 0;
  for (; message.size() > kHalfBytes; message = message.subspan(kHalfBytes)) {
    chain = des_encrypt(left_half(key), chain ^ base::from_big_endian(message.first(kHalfBytes)));
  }
  std::array<std::uint8_t, kHalfBytes> last{};
  std::ranges::copy(message, last.begin());
  return static_cast<std::uint32_t>(encipher(key, chain ^ base::from_big_endian(last)) >> 32);
}

std::string shown_digits(std::uint64_t block) { return fmt::format("{:06X}0000000000", block >> 40); }

}  // namespace emulator::sts04a
