#include "server/vending/token_words.h"

#include <array>

#include <fmt/core.h>

#include "base/text.h"

namespace server {
namespace {

constexpr std::array kUtilities{"electricity", "water", "gas", "time"};

std::string control_in_words(std::size_t field) {
  constexpr std::size_t kFirstPrepaymentFlag = 6;
  if (field >> 10 != sts::kIndexOfFlags)
    return fmt::format("Set control {} to {}", field >> 10, field & 1023);
  const std::size_t flag = field >> 1 & 511;
  if (flag - kFirstPrepaymentFlag >= kUtilities.size())
    return fmt::format("Set flag {} to {}", flag, field & 1);
  return fmt::format("Make {} {}", kUtilities.at(flag - kFirstPrepaymentFlag),
                     field % 2 == 1 ? "prepaid" : "postpaid");
}

}  // namespace

std::string management_in_words(std::string_view description, std::size_t amount) {
  if (description == "SetMaximumPowerLimit") return fmt::format("Limit power to {} W", amount);
  if (description == "SetMaxPhaseUnbalanceLmt") return fmt::format("Limit phase unbalance to {} W", amount);
  if (description == "ClearTamperCondition") return "Clear the tamper alarm";
  if (description == "SetControlElement") return control_in_words(amount);
  if (description != "ClearCredit") return "";
  if (amount >= 2 * kUtilities.size()) return amount == 0xFFFF ? "Clear all credit" : "";
  return fmt::format("Clear the {} credit{}", kUtilities.at(amount % kUtilities.size()),
                     amount < kUtilities.size() ? "" : " in currency");
}

std::string in_words(const sts::Transfer& transfer) {
  const sts::ReceiptLine line = sts::receipt_line(transfer);
  std::string_view name = line.description;
  if (transfer.token_class == sts::TokenClass::kCredit) {
    name.remove_prefix(name.find(':') + 1);
    name = name.substr(0, name.find("Currency"));
  } else if (std::string words = management_in_words(name, static_cast<std::size_t>(transfer.units()));
             !words.empty()) {
    return words;
  }
  return std::string(base::trim(fmt::format("{} {} {}", name, line.scaled_amount, line.scaled_unit)));
}

std::string meters_for(const sts::MeterTest& test) {
  if (test.is_for_any_meter()) return "any meter";
  if (test.subclass.value() < sts::MeterTest::kFirstMakersSubclass) return "no meter";
  return fmt::format("meters of maker {:0{}}", test.manufacturer, test.manufacturer < 100 ? 2 : 4);
}

}  // namespace server
