#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace sts {

/// A meter's 18-digit account number (IEC 62055-41 6.1.2). Always has valid check digits.
class MeterPan {
 public:
  /// The meter 00000000000, which the standard keeps for tests.
  MeterPan() : MeterPan("600727000000000009") {}

  /// Takes an 11- or 13-digit DRN, or a PAN. Throws Refusal, naming what is wrong.
  static MeterPan parse(std::string_view digits, std::string_view argument = "drn");

  /// Like parse(), but takes a padded number too: one that was stored, is searched for, or reaches a module.
  static MeterPan parse_leniently(std::string_view digits, std::string_view argument = "drn");

  /// The PAN of a DRN given without its check digit: 10 or 12 digits.
  static MeterPan from_serial(std::string_view digits);

  /// The inverse of number().
  static MeterPan from_number(std::int64_t number);

  std::string_view digits() const { return {digits_.data(), digits_.size()}; }
  std::string_view drn() const;
  std::int64_t number() const;
  /// The maker's code, with which the DRN starts.
  int manufacturer() const;

  /// Throws Refusal if this is an 11-digit DRN padded to 13, whose meter would reject its tokens.
  void refuse_if_padded(std::string_view argument) const;

  bool operator==(const MeterPan&) const = default;

 private:
  explicit MeterPan(std::string_view checked) { checked.copy(digits_.data(), digits_.size()); }

  std::array<char, 18> digits_{};
};

}  // namespace sts
