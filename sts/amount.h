#pragma once

#include <cstdint>
#include <optional>
#include <string>

// The amount field of IEC 62055-41 6.3.6: an exponent above a 14-bit mantissa. Units use 16 bits.
// Currency uses 20: three more bits of exponent, and the sign on top.

namespace sts {

/// A count of transfer units. Currency amounts need more than 64 bits.
using Units = __int128;

inline constexpr std::uint32_t kLargestUnitField = 0xFFFF;
inline constexpr std::uint32_t kLargestCurrencyField = 0x7FFFF;

/// Rounds to five decimals and then towards plus infinity, exactly. Empty for NaN and past 10^36.
std::optional<Units> whole_units(double amount);

/// The field of the smallest amount that is not below `units`. Empty if it is too large for 20 bits.
std::optional<std::uint32_t> encode_amount(Units units);

Units decode_amount(std::uint32_t field);

/// Plain decimal digits, the last `decimals` of them after a point: (102, 1) gives "10.2".
std::string to_decimal(Units units, std::size_t decimals = 0);

}  // namespace sts
