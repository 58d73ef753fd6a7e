#pragma once

#include <cstdint>
#include <optional>

#include "sts/meter_pan.h"
#include "sts/token.h"

namespace sts {

/// A class 1 token, which starts a test or a display (IEC 62055-41 6.2.3). It needs no key.
struct MeterTest {
  static constexpr int kLastCommonSubclass = 2;  ///< this subclass shows a control or a flag (STS202-5)
  static constexpr int kFirstMakersSubclass = 6;

  Subclass subclass;
  std::int64_t control = 0;
  int manufacturer = 0;

  /// Takes a caller's arguments. Throws Refusal.
  static MeterTest checked(std::int64_t subclass, std::int64_t control, std::int64_t manufacturer);

  /// Reads a token as a test. Returns nothing unless it is of class 1 and its CRC is right.
  static std::optional<MeterTest> open(const Token& token);

  Token token() const;

  bool is_for_any_meter() const;
  bool is_for(const MeterPan& meter) const;

  bool operator==(const MeterTest&) const = default;
};

}  // namespace sts
