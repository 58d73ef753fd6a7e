#include "sts/fields.h"

#include <array>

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

}  // namespace sts
