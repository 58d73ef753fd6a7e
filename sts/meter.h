#pragma once

#include <string>
#include <string_view>

#include "base/utc.h"
#include "sts/fields.h"
#include "sts/meter_pan.h"

namespace sts {

/// The last month in which a meter's card is valid (IEC 62055-41 6.1.11). Unused by default.
class DateOfExpiry {
 public:
  DateOfExpiry() = default;

  /// Takes YYMM, or 0000 for unused. Throws Refusal.
  static DateOfExpiry parse(std::string_view digits, std::string_view argument = "doe");

  bool is_used() const { return yymm_ != 0; }
  bool has_passed(base::UtcSecond now) const;
  std::string digits() const;

  bool operator==(const DateOfExpiry&) const = default;

 private:
  int yymm_ = 0;
};

/// What a meter's card says about it: all that is needed to make a token for it.
struct Meter {
  MeterPan pan;
  Ea ea = Ea::kMisty1;
  Tct tct;
  KeyId key;
  Ti ti;
  DateOfExpiry doe;

  bool operator==(const Meter&) const = default;
};

/// The 35 digits of IEC 62055-41 Table 2.
std::string to_id_record(const Meter& meter);

/// Writes the data of the IDRecord as a magnetic card holds it, without the LRC.
std::string to_record2(const Meter& meter);

/// Reads an IDRecord, or a Record2 with or without its sentinels. Throws Refusal, also if it has expired.
Meter parse_meter_record(std::string_view record, base::UtcSecond now);

/// Like parse_meter_record(), for a stored record: its card may have expired, and its number may be padded.
Meter read_meter_record(std::string_view record);

}  // namespace sts
