#include "sts/token.h"

#include <algorithm>
#include <array>

#include <fmt/compile.h>

#include "base/text.h"
#include "sts/crc.h"
#include "sts/refusal.h"

namespace sts {
namespace {

using Bits66 = unsigned __int128;

// IEC 62055-41 6.4.2: the class sits in bits 28 and 27, and those bits of the block move to the top.
constexpr int kClassShift = 27;
constexpr std::uint64_t kClassMask = std::uint64_t{3} << kClassShift;

constexpr std::string_view kLargestToken = "73786976294838206463";

constexpr std::array kKeyChangeSubclasses{3, 4, 8, 9};

Bits66 transposed(const Token& token) {
  const Bits66 displaced = (token.block() & kClassMask) >> kClassShift;
  return displaced << 64 | (token.block() & ~kClassMask) |
         static_cast<std::uint64_t>(token.token_class()) << kClassShift;
}

}  // namespace

bool Token::is_well_formed(std::string_view digits) {
  return base::is_digits(digits) && digits.size() == kLargestToken.size() && digits <= kLargestToken;
}

Token Token::parse(std::string_view digits, std::string_view argument) {
  if (!base::is_digits(digits) || digits.size() != 20) {
    throw Refusal(Fault::kParamRange, "{} has {} characters{}; give the token's 20 digits and nothing else.",
                  argument, digits.size(),
                  base::is_digits(digits) || digits.empty() ? "" : ", not all digits");
  }
  Bits66 bits = 0;
  for (const char c : digits) bits = bits * 10 + (c - '0');
  if (bits >> 66 != 0) {
    throw Refusal(Fault::kParamRange, "{} is above {}, the largest token of 66 bits; check its first digits.",
                  argument, kLargestToken);
  }
  const auto low = static_cast<std::uint64_t>(bits);
  return {static_cast<TokenClass>((low & kClassMask) >> kClassShift),
          (low & ~kClassMask) | static_cast<std::uint64_t>(bits >> 64) << kClassShift};
}

std::string Token::decimal() const {
  // In two halves, since arithmetic on 128 bits is slow.
  constexpr std::uint64_t kHalf = 10'000'000'000;
  const Bits66 bits = transposed(*this);
  return fmt::format(FMT_COMPILE("{:010}{:010}"), static_cast<std::uint64_t>(bits / kHalf),
                     static_cast<std::uint64_t>(bits % kHalf));
}

std::string Token::hex() const { return fmt::format(FMT_COMPILE("{:017X}"), transposed(*this)); }

std::uint64_t ClearToken::seal() const {
  const std::uint64_t fields = static_cast<std::uint64_t>(subclass.value()) << 44 | data;
  base::Bytes covered = base::to_big_endian(static_cast<std::uint64_t>(token_class) << 48 | fields, 7);
  if (is_currency(token_class, subclass)) covered.push_back(1);  // IEC 62055-41 6.3.22: CRC_C
  return fields << 16 | __builtin_bswap16(crc16_modbus(covered));
}

std::optional<ClearToken> ClearToken::open(TokenClass token_class, std::uint64_t block) {
  const ClearToken token{token_class, Subclass(static_cast<int>(block >> 60)), block << 4 >> 20};
  if (token.seal() != block) return std::nullopt;
  return token;
}

bool is_currency(TokenClass token_class, Subclass subclass) {
  return token_class == TokenClass::kCredit && subclass.value() >= 4 && subclass.value() <= 7;
}

bool is_key_change(TokenClass token_class, Subclass subclass) {
  return token_class == TokenClass::kManagement &&
         std::ranges::count(kKeyChangeSubclasses, subclass.value()) > 0;
}

Subclass key_change_subclass(std::size_t position) { return Subclass(kKeyChangeSubclasses.at(position)); }

int key_change_size(Ea ea, bool takes_three) {
  if (ea == Ea::kMisty1) return 4;
  return takes_three ? 3 : 2;
}

}  // namespace sts
