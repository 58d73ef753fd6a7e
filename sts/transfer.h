#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "sts/amount.h"
#include "sts/token.h"

namespace sts {

/// A set-control token has six bits of index above ten of value. This index holds the flags: nine bits of
/// index above one of value.
inline constexpr int kIndexOfFlags = 63;

/// This flag is 1 while electricity is prepaid. The next three are for water, gas and time.
inline constexpr int kFirstPrepaymentFlag = 6;

/// What a credit or management token tells a meter to do.
struct Transfer {
  TokenClass token_class = TokenClass::kCredit;
  Subclass subclass;
  std::uint32_t field = 0;  ///< the field as it stands in the token: 16 bits, or 20 for currency

  /// The three makers take a caller's arguments, round in the customer's favour, and throw Refusal.
  static Transfer credit(std::int64_t subclass, double amount);
  static Transfer management(std::int64_t subclass, double amount);
  static Transfer set_control(bool is_flag, std::int64_t index, std::int64_t value);

  /// The amount that the meter receives, or the field itself where it is no amount.
  Units units() const;

  bool operator==(const Transfer&) const = default;
};

inline bool is_currency(const Transfer& transfer) {
  return is_currency(transfer.token_class, transfer.subclass);
}

/// Lays a transfer out as a token. Currency has its sign and exponent in place of the 4 random bits.
ClearToken to_clear_token(const Transfer& transfer, Tid tid, unsigned random);

/// The inverses of to_clear_token(), for any token of class 0 or 2 but a key change.
Transfer transfer_in(const ClearToken& token);
Tid tid_in(const ClearToken& token);

/// A transfer in the words of a receipt. Clients pick tokens by `description`, so it never changes.
struct ReceiptLine {
  std::string_view description;
  std::string_view unit;
  std::string scaled_amount;
  std::string_view scaled_unit;
};

ReceiptLine receipt_line(const Transfer& transfer);

/// Writes so many transfer units of this credit as people count them: "500.5 kWh" or "12.50 in money".
std::string in_everyday_units(Units units, Subclass subclass);

/// Writes units of currency with two decimals, or as many more as they need.
std::string to_money(Units units);

}  // namespace sts
