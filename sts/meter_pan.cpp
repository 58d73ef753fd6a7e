#include "sts/meter_pan.h"

#include <string>

#include "base/text.h"
#include "sts/refusal.h"

namespace sts {
namespace {

// IEC 62055-41 6.1.2.2: the issuer number fills the PAN up to 18 digits.
constexpr std::string_view kIssuerOfShortDrn = "600727";
constexpr std::string_view kIssuerOfLongDrn = "0000";

char luhn_digit(std::string_view digits) {
  int sum = 0;
  bool doubled = digits.size() % 2 == 1;
  for (const char c : digits) {
    const int value = (c - '0') * (doubled ? 2 : 1);
    sum += value > 9 ? value - 9 : value;
    doubled = !doubled;
  }
  return static_cast<char>('0' + (10 - sum % 10) % 10);
}

std::string with_check_digit(std::string digits) {
  digits += luhn_digit(digits);
  return digits;
}

bool checks(std::string_view digits) {
  return luhn_digit(digits.substr(0, digits.size() - 1)) == digits.back();
}

}  // namespace

MeterPan MeterPan::parse(std::string_view digits, std::string_view argument) {
  const MeterPan pan = parse_leniently(digits, argument);
  pan.refuse_if_padded(argument);
  return pan;
}

/// IEC 62055-41 6.1.2.3.2: a maker's code of four digits is 0100 or more. Zeros leave the check digit right.
void MeterPan::refuse_if_padded(std::string_view argument) const {
  if (drn().size() != 13 || !drn().starts_with("00")) return;
  throw Refusal(Fault::kDrnOrPan,
                "{} {} is an 11-digit meter number with two zeros before it, and the meter would reject its "
                "tokens; give {}.",
                argument, drn(), drn().substr(2));
}

MeterPan MeterPan::parse_leniently(std::string_view digits, std::string_view argument) {
  const std::size_t size = digits.size();
  if (!base::is_digits(digits) || (size != 11 && size != 13 && size != 18)) {
    throw Refusal(
        Fault::kDrnOrPan,
        "{} {} is not a meter number; give the 11 or 13 digits of a DRN, or the 18 of a PAN, with any "
        "leading zeros.",
        argument, base::quote(digits));
  }
  if (size == 18 && !digits.starts_with(kIssuerOfShortDrn) && !digits.starts_with(kIssuerOfLongDrn)) {
    throw Refusal(Fault::kDrnOrPan,
                  "{} {} is not a meter's PAN, which starts with {} or {}; give the DRN instead.", argument,
                  digits, kIssuerOfShortDrn, kIssuerOfLongDrn);
  }
  const std::string_view issuer = size == 11 ? kIssuerOfShortDrn : kIssuerOfLongDrn;
  const MeterPan pan =
      size == 18 ? MeterPan(digits) : MeterPan(with_check_digit(std::string(issuer).append(digits)));
  if (!checks(pan.drn()) || !checks(pan.digits())) {
    throw Refusal(Fault::kCheckDigit,
                  "{} {} has a wrong check digit; compare it with the number on the meter.", argument,
                  digits);
  }
  return pan;
}

MeterPan MeterPan::from_serial(std::string_view digits) {
  return parse_leniently(with_check_digit(std::string(digits)));
}

MeterPan MeterPan::from_number(std::int64_t number) { return parse_leniently(fmt::format("{:018}", number)); }

int MeterPan::manufacturer() const {
  constexpr std::size_t kSerialAndCheckDigits = 9;
  return *base::parse_number<int>(drn().substr(0, drn().size() - kSerialAndCheckDigits));
}

std::string_view MeterPan::drn() const {
  return digits().starts_with(kIssuerOfShortDrn) ? digits().substr(6, 11) : digits().substr(4, 13);
}

std::int64_t MeterPan::number() const { return *base::parse_number<std::int64_t>(digits()); }

}  // namespace sts
