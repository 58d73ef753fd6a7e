#include "emulator/test_keys.h"

#include <algorithm>
#include <array>

#include "base/crypto.h"

namespace emulator {
namespace {

using enum sts::KeyType;

constexpr std::string_view kDesKey = "ABABABABABABABAB";
constexpr std::string_view kOtherDesKey = "9494949494949494";
constexpr std::string_view kHmacKey = "ABABABABABABABAB949494949494949401234567";

struct Row {
  int sgc;
  int krn;
  sts::KeyType type;
  int base_year;
  int ken;
  std::string_view active_from;
  std::string_view value;
};

// Groups 1234xx and 20xxxx have the values, base dates and KENs of the STS531 compliance tests.
constexpr std::array kRows{
    Row{123456, 1, kUnique, 1993, 255, "1993-01-01", kDesKey},
    Row{123457, 1, kUnique, 1993, 255, "1993-01-01", kHmacKey},
    Row{123457, 2, kUnique, 1993, 255, "2004-01-01", kHmacKey},
    Row{123457, 4, kUnique, 2014, 255, "2014-01-01", kHmacKey},
    Row{123457, 5, kUnique, 2035, 255, "1993-01-02", kHmacKey},
    Row{123457, 7, kUnique, 1993, 170, "1993-01-03", kHmacKey},
    Row{123460, 1, kUnique, 1993, 85, "1993-01-01", kHmacKey},
    Row{123461, 1, kUnique, 1993, 255, "1993-01-01", kHmacKey},
    Row{201457, 1, kUnique, 2014, 255, "2014-01-01", kHmacKey},
    Row{203557, 6, kUnique, 2035, 255, "2014-01-01", kHmacKey},
    Row{201460, 7, kUnique, 2014, 85, "2014-01-01", kHmacKey},
    Row{201461, 8, kUnique, 2014, 255, "2014-01-01", kHmacKey},
    Row{999001, 1, kUnique, 1993, 255, "1993-01-01", kDesKey},
    Row{999001, 2, kUnique, 2014, 255, "2014-01-01", kOtherDesKey},
    Row{999002, 1, kDefault, 2014, 255, "2014-01-01", kHmacKey},
    Row{999003, 1, kCommon, 2014, 255, "2014-01-01", kDesKey},
};

}  // namespace

std::vector<VendingKey> test_keys() {
  std::vector<VendingKey> keys;
  keys.reserve(kRows.size());
  for (const Row& row : kRows) {
    keys.push_back({.attributes = {.id = {sts::Sgc(row.sgc), sts::Krn(row.krn)},
                                   .type = row.type,
                                   .dkga = row.value == kHmacKey ? sts::Dkga::k04 : sts::Dkga::k02,
                                   .base_date = sts::BaseDate::of_year(row.base_year),
                                   .ken = sts::Ken(row.ken),
                                   .active_from = *base::parse_utc(row.active_from)},
                    .value = *secret_from_hex(row.value)});
  }
  return keys;
}

Secret test_ditk(sts::Ea ea) {
  return *secret_from_hex(ea == sts::Ea::kSta ? "0123456789ABCDEF" : "0123456789ABCDEFFEDCBA9876543210");
}

bool is_test_value(const Secret& vending_key) {
  static const std::array kValues{*base::from_hex(kDesKey), *base::from_hex(kOtherDesKey),
                                  *base::from_hex(kHmacKey)};
  return std::ranges::any_of(
      kValues, [&](const base::Bytes& value) { return base::equal_in_constant_time(value, vending_key); });
}

unsigned token_random(bool is_test_key) {
  if (is_test_key) return 5;
  // IEC 62055-41 6.3.4: the low bits of a counter of milliseconds, or of something faster.
  const auto ticks = std::chrono::steady_clock::now().time_since_epoch() / std::chrono::microseconds(1);
  return static_cast<unsigned>(ticks % 16);
}

}  // namespace emulator
