#pragma once

#include "base/utc.h"
#include "sts/fields.h"

// How minutes and token identifiers relate (IEC 62055-41 6.3.5 and 6.5.2.6).

namespace sts {

/// The minute from which a key's TIDs count. The standard's are 1993, 2014 and 2035.
class BaseDate {
 public:
  BaseDate() = default;
  explicit BaseDate(base::UtcMinute start) : start_(start) {}
  static BaseDate of_year(int year) { return BaseDate(base::new_year(year)); }

  base::UtcMinute start() const { return start_; }
  int year() const;

  /// Throws Refusal if the minute is outside the 24 bits.
  Tid tid_at(base::UtcMinute minute) const { return Tid((minute - start_).count()); }
  base::UtcMinute minute_of(Tid tid) const { return start_ + std::chrono::minutes(tid.value()); }

  /// The last minute whose TID a key with this expiry number may carry.
  base::UtcMinute last_minute(Ken ken) const { return minute_of(Tid(ken.value() << 16 | 0xFFFF)); }

  auto operator<=>(const BaseDate&) const = default;

 private:
  base::UtcMinute start_ = base::new_year(1993);
};

/// IEC 62055-41 6.5.2.6: a key expiry number bounds the top eight bits of a TID.
inline bool is_past_expiry(Tid tid, Ken ken) { return tid.value() >> 16 > ken.value(); }

/// IEC 62055-41 6.3.5.2: 00:01 of each day is reserved for special tokens.
base::UtcMinute reserved_minute_of_day(base::UtcMinute minute);

inline bool is_reserved(base::UtcMinute minute) { return minute == reserved_minute_of_day(minute); }

/// STS600-8-6 4.5.8: how far from a module's clock a token's time may be.
inline constexpr std::chrono::days kTidWindow{7};

/// Whether a module with this clock takes a token's minute. A reserved minute passes whatever its date.
inline bool is_in_tid_window(base::UtcMinute minute, base::UtcSecond clock) {
  return is_reserved(minute) || abs(minute - base::to_minute(clock)) <= kTidWindow;
}

}  // namespace sts
