#include "server/slips/token_words.h"

#include <algorithm>
#include <array>

#include <fmt/core.h>

#include "base/text.h"

namespace server {
namespace {

using config::Language;

/// The phrases for one kind of credit.
struct CreditPhrases {
  std::string_view credit;
  std::string_view unit;
  std::string_view service;
};

constexpr std::array<CreditPhrases, 4> kCredits{{{"electricity", "kwh", "electricity_service"},
                                                 {"water", "kilolitres", "water_service"},
                                                 {"gas", "cubic_metres", "gas_service"},
                                                 {"time", "minutes", "time_service"}}};

std::string about_service(std::string_view phrase, std::size_t kind, const Language& language) {
  return language.say(phrase, {{"service", language.say(kCredits.at(kind).service)}});
}

std::string control_in_words(std::size_t field, const Language& language) {
  const auto setting = [&](std::string_view phrase, std::size_t index, std::size_t value) {
    return language.say(phrase, {{"index", std::to_string(index)}, {"value", std::to_string(value)}});
  };
  if (field >> 10 != sts::kIndexOfFlags) return setting("set_control", field >> 10, field & 1023);
  const std::size_t flag = field >> 1 & 511;
  if (flag - sts::kFirstPrepaymentFlag >= kCredits.size()) return setting("set_flag", flag, field & 1);
  return about_service(field % 2 == 1 ? "prepaid" : "postpaid", flag - sts::kFirstPrepaymentFlag, language);
}

/// A token for 100 carries 100.00624. This gives the fewest digits that still make the same token, and so
/// never more than the meter gets.
std::string money_in(const sts::Transfer& transfer) {
  const sts::Units carried = transfer.units();
  sts::Units shown = carried;
  for (sts::Units step = 10; step <= std::max(carried, -carried); step *= 10) {
    const sts::Units cut = carried - (carried % step + step) % step;
    if (sts::encode_amount(cut) == transfer.field) shown = cut;
  }
  return sts::to_money(shown);
}

std::string credit_in_words(const sts::Transfer& transfer, const Language& language,
                            std::string_view currency) {
  const CreditPhrases& phrases = kCredits.at(static_cast<std::size_t>(transfer.subclass.value()) % 4);
  const bool is_money = is_currency(transfer);
  const std::string number =
      base::replace_all(is_money ? money_in(transfer) : sts::to_decimal(transfer.units(), 1), ".",
                        language.say("decimal_mark"));
  const std::string_view money = currency.empty() ? "money_without_currency" : "money";
  const std::string amount =
      language.say(is_money ? money : phrases.unit, {{"number", number}, {"currency", currency}});
  return language.say(phrases.credit, {{"amount", amount}});
}

}  // namespace

std::string management_in_words(std::string_view description, std::size_t amount, const Language& language) {
  if (description == "SetMaximumPowerLimit")
    return language.say("limit_power", {{"watts", std::to_string(amount)}});
  if (description == "SetMaxPhaseUnbalanceLmt")
    return language.say("limit_unbalance", {{"watts", std::to_string(amount)}});
  if (description == "ClearTamperCondition") return language.say("clear_tamper");
  if (description == "SetControlElement") return control_in_words(amount, language);
  if (description != "ClearCredit") return "";
  if (amount >= 2 * kCredits.size()) return amount == 0xFFFF ? language.say("clear_all") : "";
  return about_service(amount < kCredits.size() ? "clear_credit" : "clear_money", amount % kCredits.size(),
                       language);
}

std::string in_words(const sts::Transfer& transfer, const Language& language, std::string_view currency) {
  if (transfer.token_class == sts::TokenClass::kCredit) return credit_in_words(transfer, language, currency);
  const sts::ReceiptLine line = sts::receipt_line(transfer);
  std::string words =
      management_in_words(line.description, static_cast<std::size_t>(transfer.units()), language);
  return words.empty() ? fmt::format("{} {}", line.description, line.scaled_amount) : words;
}

std::string meters_for(const sts::MeterTest& test, const Language& language) {
  if (test.is_for_any_meter()) return language.say("any_meter");
  if (test.subclass.value() < sts::MeterTest::kFirstMakersSubclass) return language.say("no_meter");
  const std::string maker = fmt::format("{:0{}}", test.manufacturer, test.manufacturer < 100 ? 2 : 4);
  return language.say("meters_of_maker", {{"maker", maker}});
}

}  // namespace server
