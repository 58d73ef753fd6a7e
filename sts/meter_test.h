#pragma once

#include <cstdint>
#include <optional>

#include "sts/token.h"

namespace sts {

/// A class 1 token, which starts a test or a display on any meter (IEC 62055-41 6.2.3). It needs no key.
struct MeterTest {
  Subclass subclass;
  std::int64_t control = 0;
  int manufacturer = 0;

  /// Takes a caller's arguments. Throws Refusal.
  static MeterTest checked(std::int64_t subclass, std::int64_t control, std::int64_t manufacturer);

  /// Empty unless the token is of class 1 and its CRC is right.
  static std::optional<MeterTest> open(const Token& token);

  Token token() const;

  bool operator==(const MeterTest&) const = default;
};

}  // namespace sts
