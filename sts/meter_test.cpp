#include "sts/meter_test.h"

#include "sts/refusal.h"

namespace sts {
namespace {

constexpr int kDataBits = 44;

/// A four-digit manufacturer code takes 16 bits, and a two-digit one 8. The control has the rest.
int manufacturer_bits(Subclass subclass) {
  const int number = subclass.value();
  return number == 1 || (number >= 6 && number <= 10) ? 16 : 8;
}

}  // namespace

MeterTest MeterTest::checked(std::int64_t subclass, std::int64_t control, std::int64_t manufacturer) {
  const int bits = manufacturer_bits(Subclass(subclass));
  if (subclass > kLastCommonSubclass && subclass < kFirstMakersSubclass) {
    throw Refusal(Fault::kParamRange,
                  "subclass {} of class 1 is reserved; give 0 to 2, or 6 to 15 for a manufacturer's test.",
                  subclass);
  }
  const std::string of_subclass = fmt::format(" of subclass {}", subclass);
  in_range(control, 0, (std::int64_t{1} << (kDataBits - bits)) - 1, "control" + of_subclass);
  const bool is_common = subclass <= kLastCommonSubclass;
  in_range(manufacturer, !is_common && bits == 16 ? 100 : 0, is_common || bits == 16 ? 9999 : 99,
           "mfrcode" + of_subclass);
  // Clients send the meter's own code with a common test, whose field must hold 0.
  return {Subclass(subclass), control, is_common ? 0 : static_cast<int>(manufacturer)};
}

bool MeterTest::is_for_any_meter() const {
  return subclass.value() <= kLastCommonSubclass && manufacturer == 0;
}

bool MeterTest::is_for(const MeterPan& meter) const {
  return is_for_any_meter() ||
         (subclass.value() >= kFirstMakersSubclass && manufacturer == meter.manufacturer());
}

std::optional<MeterTest> MeterTest::open(const Token& token) {
  if (token.token_class() != TokenClass::kMeterTest) return std::nullopt;
  const std::optional<ClearToken> clear = ClearToken::open(TokenClass::kMeterTest, token.block());
  if (!clear) return std::nullopt;
  const int bits = manufacturer_bits(clear->subclass);
  return MeterTest{clear->subclass, static_cast<std::int64_t>(clear->data >> bits),
                   static_cast<int>(clear->data & ((1U << bits) - 1))};
}

Token MeterTest::token() const {
  const auto data = static_cast<std::uint64_t>(control << manufacturer_bits(subclass) | manufacturer);
  return {TokenClass::kMeterTest, ClearToken{TokenClass::kMeterTest, subclass, data}.seal()};
}

}  // namespace sts
