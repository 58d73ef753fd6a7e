#include "sts/transfer.h"

#include <array>
#include <cmath>

#include "sts/refusal.h"

namespace sts {
namespace {

/// What a subclass keeps in its field.
enum class Field { kAmount, kPlain, kRegister, kZero };

struct Kind {
  std::string_view description;
  Field field = Field::kPlain;
  std::string_view unit;
  std::string_view scaled_unit;
  std::size_t decimals = 0;
};

// IEC 62055-41 Tables 15, 17 and 18.
constexpr std::array<Kind, 8> kCredit{{
    {"Credit:Electricity", Field::kAmount, "hWh", "kWh", 1},
    {"Credit:Water", Field::kAmount, "hL", "kL", 1},
    {"Credit:Gas", Field::kAmount, "hL", "m3", 1},
    {"Credit:Time", Field::kAmount, "0.1 min", "min", 1},
    {"Credit:ElectricityCurrency", Field::kAmount, "0.00001 currency", "currency", 5},
    {"Credit:WaterCurrency", Field::kAmount, "0.00001 currency", "currency", 5},
    {"Credit:GasCurrency", Field::kAmount, "0.00001 currency", "currency", 5},
    {"Credit:TimeCurrency", Field::kAmount, "0.00001 currency", "currency", 5},
}};
constexpr std::array<Kind, 11> kManagement{{
    {"SetMaximumPowerLimit", Field::kAmount, "Watt", "Watt"},
    {"ClearCredit", Field::kRegister},
    {"SetTariffRate"},
    {"Set1stSectionDecoderKey"},
    {"Set2ndSectionDecoderKey"},
    {"ClearTamperCondition", Field::kZero},
    {"SetMaxPhaseUnbalanceLmt", Field::kAmount, "Watt", "Watt"},
    {"SetWaterMeterFactor"},
    {"Set3rdSectionDecoderKey"},
    {"Set4thSectionDecoderKey"},
    {"SetControlElement"},
}};
constexpr int kControlSubclass = 10;

Kind kind_of(TokenClass token_class, Subclass subclass) {
  const auto at = static_cast<std::size_t>(subclass.value());
  if (token_class == TokenClass::kCredit) return at < kCredit.size() ? kCredit[at] : Kind{"Credit:Reserved"};
  return at < kManagement.size() ? kManagement[at] : Kind{"Proprietary"};
}

std::uint32_t amount_field(double amount, bool currency) {
  const std::optional<Units> units = whole_units(amount);
  const std::optional<std::uint32_t> field = units ? encode_amount(*units) : std::nullopt;
  if (currency) {
    if (field) return *field;
    throw Refusal(Fault::kParamRange,
                  "transferAmount is {0}; give a number from -{1:.5e} to {1:.5e}, in units of 0.00001 of the "
                  "currency.",
                  amount, static_cast<double>(decode_amount(kLargestCurrencyField)));
  }
  if (field && *field <= kLargestUnitField && amount > -0.000005) return *field;
  throw Refusal(Fault::kParamRange, "transferAmount is {}; give a number from 0 to {}.", amount,
                to_decimal(decode_amount(kLargestUnitField)));
}

std::uint32_t plain_field(double amount, const Kind& kind) {
  const bool fits = amount >= 0 && amount <= kLargestUnitField && amount == std::floor(amount);
  const auto refuse = [&](std::string_view wanted) {
    return Refusal(Fault::kParamRange, "transferAmount is {}; {} takes {}.", amount, kind.description,
                   wanted);
  };
  if (kind.field == Field::kZero && amount != 0) throw refuse("0");
  if (kind.field == Field::kRegister && (!fits || (amount > 7 && amount != kLargestUnitField))) {
    throw refuse("a register from 0 to 7, or 65535 for all of them");
  }
  if (!fits) throw refuse("a whole number from 0 to 65535");
  return static_cast<std::uint32_t>(amount);
}

}  // namespace

Transfer Transfer::credit(std::int64_t subclass, double amount) {
  const Subclass checked(in_range(subclass, 0, kCredit.size() - 1, "subclass"));
  return {TokenClass::kCredit, checked, amount_field(amount, is_currency(TokenClass::kCredit, checked))};
}

Transfer Transfer::management(std::int64_t subclass, double amount) {
  const Subclass checked(subclass);
  if (is_key_change(TokenClass::kManagement, checked)) {
    throw Refusal(Fault::kParamRange, "subclass {} is part of a key change; call issueKeyChangeTokens.",
                  subclass);
  }
  const Kind kind = kind_of(TokenClass::kManagement, checked);
  return {TokenClass::kManagement, checked,
          kind.field == Field::kAmount ? amount_field(amount, false) : plain_field(amount, kind)};
}

Transfer Transfer::set_control(bool is_flag, std::int64_t index, std::int64_t value) {
  in_range(index, 0, is_flag ? 511 : 62, is_flag ? "index of a flag" : "index of a control");
  in_range(value, 0, is_flag ? 1 : 1023, is_flag ? "value of a flag" : "value of a control");
  const std::int64_t field = is_flag ? kIndexOfFlags << 10 | index << 1 | value : index << 10 | value;
  return {TokenClass::kManagement, Subclass(kControlSubclass), static_cast<std::uint32_t>(field)};
}

Units Transfer::units() const {
  return kind_of(token_class, subclass).field == Field::kAmount ? decode_amount(field) : field;
}

ClearToken to_clear_token(const Transfer& transfer, Tid tid, unsigned random) {
  const std::uint64_t top = is_currency(transfer) ? transfer.field >> 16 : random;
  return {transfer.token_class, transfer.subclass,
          (top & 15) << 40 | static_cast<std::uint64_t>(tid.value()) << 16 | (transfer.field & 0xFFFF)};
}

Transfer transfer_in(const ClearToken& token) {
  const std::uint64_t top = is_currency(token.token_class, token.subclass) ? token.data >> 40 : 0;
  return {token.token_class, token.subclass, static_cast<std::uint32_t>(top << 16 | (token.data & 0xFFFF))};
}

Tid tid_in(const ClearToken& token) { return Tid(static_cast<int>(token.data >> 16 & 0xFFFFFF)); }

ReceiptLine receipt_line(const Transfer& transfer) {
  const Kind kind = kind_of(transfer.token_class, transfer.subclass);
  return {kind.description, kind.unit, to_decimal(transfer.units(), kind.decimals), kind.scaled_unit};
}

std::string in_everyday_units(Units units, Subclass subclass) {
  if (is_currency(TokenClass::kCredit, subclass)) return to_money(units) + " in money";
  return fmt::format("{} {}", to_decimal(units, 1), kind_of(TokenClass::kCredit, subclass).scaled_unit);
}

std::string to_money(Units units) {
  std::string money = to_decimal(units, 5);
  for (int spare = 3; spare > 0 && money.back() == '0'; --spare) money.pop_back();
  return money;
}

}  // namespace sts
