#include "sts/amount.h"

#include <cmath>

namespace sts {
namespace {

constexpr int kMantissaBits = 14;
constexpr std::uint32_t kMantissas = 1U << kMantissaBits;
constexpr std::uint32_t kSign = kLargestCurrencyField + 1;

}  // namespace

std::optional<Units> whole_units(double amount) {
  if (std::isnan(amount) || std::abs(amount) > 1e36) return std::nullopt;
  // Only a fraction that five decimals round to nothing escapes being rounded up.
  const double whole = std::floor(amount);
  return static_cast<Units>(whole) + (amount - whole >= 0.000005 ? 1 : 0);
}

std::optional<std::uint32_t> encode_amount(Units units) {
  const bool negative = units < 0;
  Units rest = negative ? -units : units;
  if (rest > decode_amount(kLargestCurrencyField)) return std::nullopt;
  // Each exponent's range starts where the one below ends, so the fields count upwards without a gap.
  std::uint32_t field = 0;
  Units step = 1;
  for (; rest >= step * kMantissas; step *= 10) {
    rest -= step * kMantissas;
    field += kMantissas;
  }
  field += static_cast<std::uint32_t>(rest / step);
  if (negative) return field | kSign;
  return rest % step == 0 ? field : field + 1;
}

Units decode_amount(std::uint32_t field) {
  Units units = 0;
  Units step = 1;
  for (std::uint32_t exponent = (field & ~kSign) >> kMantissaBits; exponent > 0; --exponent, step *= 10) {
    units += step * kMantissas;
  }
  units += step * (field % kMantissas);
  return (field & kSign) != 0 ? -units : units;
}

std::string to_decimal(Units units, std::size_t decimals) {
  std::string backwards;
  for (Units rest = units < 0 ? -units : units; rest > 0 || backwards.size() <= decimals; rest /= 10) {
    backwards += static_cast<char>('0' + rest % 10);
  }
  if (decimals > 0) backwards.insert(decimals, ".");
  if (units < 0) backwards += '-';
  return {backwards.rbegin(), backwards.rend()};
}

}  // namespace sts
