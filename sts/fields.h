#pragma once

#include <compare>
#include <cstdint>
#include <string>
#include <string_view>

// The small data elements of IEC 62055-41 6.1.

namespace sts {

/// Returns the value if it is in range. Otherwise throws Refusal, naming the argument and the range.
std::int64_t in_range(std::int64_t value, std::int64_t least, std::int64_t most, std::string_view argument);

/// A whole number that is always within its range. `Name` also keeps the types apart.
template <class Name, int kLeast, int kMost>
class Bounded {
 public:
  Bounded() = default;
  explicit Bounded(std::int64_t value, std::string_view argument = Name::kText)
      : value_(static_cast<int>(in_range(value, kLeast, kMost, argument))) {}

  int value() const { return value_; }
  auto operator<=>(const Bounded&) const = default;

 private:
  int value_ = kLeast;
};

// clang-format off
struct SgcName { static constexpr std::string_view kText = "sgc"; };
struct KrnName { static constexpr std::string_view kText = "krn"; };
struct TiName { static constexpr std::string_view kText = "ti"; };
struct KenName { static constexpr std::string_view kText = "ken"; };
struct TctName { static constexpr std::string_view kText = "tct"; };
struct SubclassName { static constexpr std::string_view kText = "subclass"; };
struct TidName { static constexpr std::string_view kText = "tid"; };
// clang-format on

using Sgc = Bounded<SgcName, 0, 999'999>;       ///< supply group code
using Krn = Bounded<KrnName, 1, 9>;             ///< key revision number
using Ti = Bounded<TiName, 0, 99>;              ///< tariff index
using Ken = Bounded<KenName, 0, 255>;           ///< key expiry number
using Tct = Bounded<TctName, 0, 99>;            ///< token carrier type
using Subclass = Bounded<SubclassName, 0, 15>;  ///< a token's subclass
using Tid = Bounded<TidName, 0, 0xFFFFFF>;      ///< token identifier: minutes since a key's base date

/// Encryption algorithm.
enum class Ea { kSta = 7, kMisty1 = 11 };

/// Throws Refusal for an algorithm that no module offers.
Ea to_ea(std::int64_t code, std::string_view argument = "ea");

/// Decoder key generation algorithm.
enum class Dkga { k01 = 1, k02 = 2, k04 = 4 };

constexpr std::size_t vending_key_bytes(Dkga dkga) { return dkga == Dkga::k04 ? 20 : 8; }

/// Only DKGA04 makes keys that are long enough for MISTY1.
constexpr bool serves(Dkga dkga, Ea ea) { return dkga == Dkga::k04 || ea == Ea::kSta; }

enum class KeyType { kInitialisation = 0, kDefault = 1, kUnique = 2, kCommon = 3 };

std::string_view to_string(KeyType type);

/// IEC 62055-41 Table 33: whether a meter on this carrier may use a key of this type at all.
bool suits_carrier(KeyType type, Tct tct);

/// IEC 62055-41 Table 33: whether a meter on this carrier may go from one type of key to another.
bool may_change(KeyType from, KeyType to, Tct tct);

/// Names a vending key throughout the STS world.
struct KeyId {
  Sgc sgc;
  Krn krn;

  auto operator<=>(const KeyId&) const = default;
};

/// Writes a key's id as "123456/1".
std::string to_string(KeyId id);
/// Reads a key's id such as "123456/1". Throws Refusal.
KeyId parse_key_id(std::string_view text);

}  // namespace sts
