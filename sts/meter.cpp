#include "sts/meter.h"

#include <fmt/compile.h>

#include "base/text.h"
#include "sts/refusal.h"

namespace sts {
namespace {

constexpr std::size_t kPanDigits = 18;
constexpr std::size_t kIdRecordDigits = 35;

std::string configuration_digits(const Meter& meter) {
  return fmt::format(FMT_COMPILE("{:02}{:02}{:06}{:02}{}"), meter.tct.value(), static_cast<int>(meter.ea),
                     meter.key.sgc.value(), meter.ti.value(), meter.key.krn.value());
}

/// A Record2 rewritten as an IDRecord. Anything else comes back without sentinels, to be refused.
std::string as_id_record(std::string_view record) {
  if (record.starts_with(';')) record.remove_prefix(1);
  if (record.ends_with('?')) record.remove_suffix(1);
  std::string digits(record);
  if (digits.find("==") == kPanDigits) return digits.replace(kPanDigits, 2, "0000");
  if (digits.find('=') == kPanDigits) return digits.erase(kPanDigits, 1);
  return digits;
}

Meter read_fields(std::string_view digits) {
  const auto number = [&](std::size_t at, std::size_t size) {
    return *base::parse_number<int>(digits.substr(at, size));
  };
  return {.pan = MeterPan::parse_leniently(digits.substr(0, kPanDigits), "The PAN in idRecord,"),
          .ea = to_ea(number(24, 2), "its EA"),
          .tct = Tct(number(22, 2)),
          .key = {Sgc(number(26, 6)), Krn(number(34, 1), "its KRN")},
          .ti = Ti(number(32, 2)),
          .doe = DateOfExpiry::parse(digits.substr(kPanDigits, 4), "its date of expiry")};
}

}  // namespace

DateOfExpiry DateOfExpiry::parse(std::string_view digits, std::string_view argument) {
  DateOfExpiry date;
  date.yymm_ = digits.size() == 4 && base::is_digits(digits) ? *base::parse_number<int>(digits) : -1;
  const int month = date.yymm_ % 100;
  if (date.is_used() && (month < 1 || month > 12)) {
    throw Refusal(Fault::kParamRange, "{} is {}; give the year and month as YYMM, or 0000 for none.",
                  argument, base::quote(digits));
  }
  return date;
}

bool DateOfExpiry::has_passed(base::UtcSecond now) const {
  using std::chrono::last, std::chrono::sys_days, std::chrono::year;
  if (!is_used()) return false;
  return std::chrono::floor<std::chrono::days>(now) >
         sys_days(year{2000 + yymm_ / 100} / (yymm_ % 100) / last);
}

std::string DateOfExpiry::digits() const { return fmt::format(FMT_COMPILE("{:04}"), yymm_); }

std::string to_id_record(const Meter& meter) {
  return fmt::format(FMT_COMPILE("{}{}{}"), meter.pan.digits(), meter.doe.digits(),
                     configuration_digits(meter));
}

std::string to_record2(const Meter& meter) {
  return fmt::format(";{}={}{}?", meter.pan.digits(), meter.doe.is_used() ? meter.doe.digits() : "=",
                     configuration_digits(meter));
}

Meter read_meter_record(std::string_view record) {
  const std::string digits = as_id_record(base::trim(record));
  if (digits.size() != kIdRecordDigits || !base::is_digits(digits)) {
    throw Refusal(
        Fault::kIdRecord,
        "idRecord {} is neither an IDRecord nor a Record2; give 35 digits: PAN (18), date of expiry "
        "(4), TCT (2), EA (2), SGC (6), TI (2) and KRN (1).",
        base::quote(record));
  }
  try {
    return read_fields(digits);
  } catch (const Refusal& refusal) {
    if (refusal.fault() != Fault::kParamRange) throw;
    throw Refusal(Fault::kIdRecord, "idRecord {} is not valid: {}", base::quote(record), refusal.what());
  }
}

Meter parse_meter_record(std::string_view record, base::UtcSecond now) {
  const Meter meter = read_meter_record(record);
  meter.pan.refuse_if_padded("The meter number in idRecord,");
  if (meter.doe.has_passed(now)) {
    throw Refusal(Fault::kIdRecordExpired,
                  "idRecord expired at the end of {} (YYMM); the meter needs a new card.",
                  meter.doe.digits());
  }
  return meter;
}

}  // namespace sts
