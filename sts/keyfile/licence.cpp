#include "sts/keyfile/licence.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/crypto.h"
#include "base/text.h"
#include "sts/keyfile/record.h"

namespace sts {
namespace {

constexpr std::string_view kTestModulus =
    "8D545677FDD6807995101A0AAE35DB1E6E1541F07EFCBD6E3847F53B30FEFBC79EE745F5D2E66610D7DC8946B78B1434"
    "2E8D87C865655921B695C48FBEE5AE98A46D6CEB0D9E1DF919E0A71A1920DBEBC80900743E460190890B78CB0BF7C30E"
    "37968AA311B4FC1071A147D81B6F4E45A817B9CA3BD1841B8FCFA0044E2E0E49DCEED68FED8D3A1DF4DF121D3E560C1C"
    "EC7C4F7B8466256D21CDBB2142F14404FA565FDF5E56D88693291C87ACE7D7B409421FEC67F506D4FCC3A52CB60B2882"
    "4ACAF9DF940DFB936DBE55D0991A9592D83FBBB477639E29A62990A02BA65E0D589DED5817DCD8180BD8EF2B8A0FC00A"
    "15FA72F2B79FCF3B770AEBBE969CD115";

constexpr std::uint8_t kHeader = 0x4B;
constexpr std::uint8_t kPadding = 0xBB;
constexpr std::uint8_t kBoundary = 0xBA;
constexpr std::size_t kHashAndTrailerBytes = 34;

/// The message in a signature. Empty unless this key signed it.
std::optional<std::string> recover(base::ByteView signature, base::ByteView exponent,
                                   base::ByteView modulus) {
  if (signature.size() != modulus.size() || modulus.front() < 0x80) return std::nullopt;
  const base::Bytes block = base::power_modulo(signature, exponent, modulus);
  const auto end = block.end() - kHashAndTrailerBytes;
  const auto boundary = std::find(block.begin() + 1, end, kBoundary);
  if (boundary == end) return std::nullopt;
  const base::ByteView message(boundary + 1, end);
  if (licence_block(message, block.size()) != block) return std::nullopt;
  return std::string(base::as_text(message));
}

/// INTX, 8 digits of module, 8 of nonce, and 10 of transactions (6 in the legacy form). Ours may add a date.
std::optional<LicenceTerms> read_instruction(std::string_view message, base::UtcSecond load_before) {
  if (!message.starts_with("INTX") || (message.size() != 26 && message.size() < 30)) return std::nullopt;
  const auto nonce = base::parse_number<std::uint32_t>(message.substr(12, 8), 16);
  const auto transactions = base::parse_number<std::uint64_t>(message.substr(20, 10));
  const auto expires = message.size() > 30 ? base::parse_timestamp(message.substr(30)) : std::nullopt;
  if (!base::is_digits(message.substr(4, 8)) || !nonce || !transactions || (message.size() > 30 && !expires))
    return std::nullopt;
  return LicenceTerms{std::string(message.substr(4, 8)), *nonce, static_cast<std::int64_t>(*transactions),
                      expires, load_before};
}

}  // namespace

std::optional<LicenceTerms> read_licence(base::ByteView licence) {
  // The certificate is PKC1, its last day in BCD, and the exponent and modulus that sign the instruction.
  if (licence.size() < kShortestLicenceBytes) return std::nullopt;
  const auto certificate = recover(licence.first(kLicenceCertificateBytes),
                                   base::to_big_endian(kLicenceExponent, 4), test_licence_modulus());
  if (!certificate || !certificate->starts_with("PKC1") || certificate->size() < 12) return std::nullopt;
  const base::ByteView fields = base::as_bytes(*certificate);
  const auto last_day = base::parse_timestamp(base::to_hex(fields.subspan(4, 4)) + "T000000Z");
  const auto instruction =
      recover(licence.subspan(kLicenceCertificateBytes), fields.subspan(8, 4), fields.subspan(12));
  if (!last_day || !instruction) return std::nullopt;
  return read_instruction(*instruction, *last_day + std::chrono::days(1));
}

const base::Bytes& test_licence_modulus() {
  static const base::Bytes modulus = *base::from_hex(kTestModulus);
  return modulus;
}

base::Bytes licence_block(base::ByteView message, std::size_t size) {
  base::Bytes block(size - kHashAndTrailerBytes - message.size(), kPadding);
  block.front() = kHeader;
  block.back() = kBoundary;
  for (const base::Bytes& part :
       {base::Bytes(message.begin(), message.end()), base::sha256(message), {0x34, 0xCC}}) {
    block.insert(block.end(), part.begin(), part.end());
  }
  return block;
}

std::string to_licence_text(base::ByteView licence) {
  return fmt::format("--- LICENCE START ---\n{}--- LICENCE END ---\n", in_short_lines(base::to_hex(licence)));
}

}  // namespace sts
