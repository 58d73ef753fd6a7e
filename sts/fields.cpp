#include "sts/fields.h"

#include <array>

#include "base/text.h"
#include "sts/refusal.h"

namespace sts {

std::int64_t in_range(std::int64_t value, std::int64_t least, std::int64_t most, std::string_view argument) {
  if (value >= least && value <= most) return value;
  if (least == most) throw Refusal(Fault::kParamRange, "{} is {}; it must be {}.", argument, value, least);
  throw Refusal(Fault::kParamRange, "{} is {}; give a number from {} to {}.", argument, value, least, most);
}

Ea to_ea(std::int64_t code, std::string_view argument) {
  if (code == 7 || code == 11) return static_cast<Ea>(code);
  throw Refusal(Fault::kParamRange, "{} is {}; give 7 (STA) or 11 (MISTY1), as marked on the meter.",
                argument, code);
}

std::string_view to_string(KeyType type) {
  constexpr std::array kNames{"initialisation", "default", "unique", "common"};
  return kNames.at(static_cast<std::size_t>(type));
}

bool suits_carrier(KeyType type, Tct tct) {
  constexpr int kMagneticCard = 1;
  return type != KeyType::kCommon || tct.value() == kMagneticCard;
}

bool may_change(KeyType from, KeyType to, Tct tct) {
  if (!suits_carrier(from, tct) || !suits_carrier(to, tct)) return false;
  if (to == KeyType::kInitialisation) return from == KeyType::kInitialisation;
  return from != KeyType::kUnique || to != KeyType::kCommon;
}

std::string to_string(KeyId id) { return fmt::format("{:06}/{}", id.sgc.value(), id.krn.value()); }

KeyId parse_key_id(std::string_view text) {
  const std::vector<std::string_view> parts = base::split(text, '/');
  const auto sgc = base::parse_number<int>(base::trim(parts.front()));
  const auto krn = base::parse_number<int>(base::trim(parts.back()));
  if (parts.size() != 2 || !sgc || !krn) {
    throw Refusal(Fault::kParamRange, "{} does not name a key; give SGC/KRN, such as 123456/1.",
                  base::quote(text));
  }
  return {Sgc(*sgc), Krn(*krn)};
}

}  // namespace sts
