#include "emulator/meter/display.h"

#include <fmt/core.h>

#include "base/text.h"

namespace emulator {
namespace {

struct Wording {
  std::string_view name;
  std::string_view meaning;
};

// In the order of MeterResult.
constexpr std::array<Wording, 17> kWordings{{
    {"Accept", "Accepted"},
    {"1stKCT", "First key change token taken; enter the rest of the set"},
    {"2ndKCT", "Second key change token taken; enter the rest of the set"},
    {"3rdKCT", "Third key change token taken; enter the rest of the set"},
    {"4thKCT", "Fourth key change token taken; enter the rest of the set"},
    {"CRCError", "Mistyped, or made for another meter, key or tariff index"},
    {"MfrCodeError", "Made for another manufacturer's meters"},
    {"OldError", "Older than every token that the meter remembers"},
    {"UsedError", "Already used"},
    {"KeyExpiredError", "Issued after the meter's key expired"},
    {"DDTKError", "The meter is on a default key, which takes no credit"},
    {"OverflowError", "The credit register cannot hold that much"},
    {"KeyTypeError", "The meter may not change to that type of key"},
    {"FormatError", "A field that must be zero is not"},
    {"RangeError", "A field is out of range"},
    {"FunctionError", "The meter has no such function"},
    {"Locked", "The keypad is locked, and the token was not read"},
}};

template <class Number>
std::string or_unknown(const std::optional<Number>& number, int digits) {
  return number ? fmt::format("{:0{}}", number->value(), digits) : std::string(digits, '?');
}

std::string watts(const MeterState& state, int subclass) {
  return state.settings.contains(subclass) ? fmt::format("{} W", state.settings.at(subclass)) : "none";
}

/// The output of a test of Table 27. Empty for one that this meter lacks.
std::string test_output(const MeterState& state, int number) {
  switch (number) {
    case 1: return "load switch works";
    case 2: return "display 8888 8888";
    case 3: return "usage 0";  // no load is ever connected
    case 4: return fmt::format("KRN {}, KT {}", or_unknown(state.krn, 1), static_cast<int>(state.key_type));
    case 5: return fmt::format("TI {:02}", state.ti.value());
    case 7: return "power limit " + watts(state, 0);
    case 8: return state.tampered ? "tampered" : "not tampered";
    case 10: return "software stsvend-meter-1";
    case 11: return "unbalance limit " + watts(state, 6);
    case 14: return fmt::format("EA {:02}", static_cast<int>(state.ea));
    case 15: return fmt::format("{} key change tokens", sts::key_change_size(state.ea, true));
    case 16: return "SGC " + or_unknown(state.sgc, 6);
    case 17: return fmt::format("KEN {}", state.ken.value());
    case 18: return fmt::format("DRN {}", state.pan.drn());
    default: return "";
  }
}

/// The control's top 16 bits are taken to name an element as the token that sets it does. That is inferred
/// from the two tokens of compliance test CTSA24.
std::string element(const MeterState& state, std::int64_t control) {
  const auto field = static_cast<int>(control >> 20);
  const bool is_flag = field >> 10 == sts::kIndexOfFlags;
  const int index = is_flag ? field >> 1 & 511 : field >> 10;
  const auto& values = is_flag ? state.flags : state.controls;
  return fmt::format("{} {} is {}", is_flag ? "flag" : "control", index,
                     values.contains(index) ? values.at(index) : 0);
}

}  // namespace

std::string_view to_string(MeterResult result) { return kWordings.at(static_cast<std::size_t>(result)).name; }

MeterReply reply_of(MeterResult result) {
  return {result, std::string(kWordings.at(static_cast<std::size_t>(result)).meaning)};
}

std::string describe(const sts::Transfer& transfer) {
  const sts::ReceiptLine line = receipt_line(transfer);
  return std::string(
      base::trim(fmt::format("{} {} {}", line.description, line.scaled_amount, line.scaled_unit)));
}

std::string describe_key(const MeterState& state) {
  if (state.key_type == sts::KeyType::kInitialisation) return "the manufacturer's DITK";
  return fmt::format("key {}/{} ({}), TI {:02}, KEN {}", or_unknown(state.sgc, 6), or_unknown(state.krn, 1),
                     to_string(state.key_type), state.ti.value(), state.ken.value());
}

Balance balance_of(const MeterState& state, std::size_t subclass) {
  const sts::Transfer kind{sts::TokenClass::kCredit, sts::Subclass(static_cast<int>(subclass))};
  const sts::ReceiptLine line = receipt_line(kind);
  return {line.description.substr(line.description.find(':') + 1),
          sts::to_decimal(state.credit.at(subclass), is_currency(kind) ? 5 : 1), line.scaled_unit};
}

MeterReply run_meter_test(const MeterState& state, const sts::MeterTest& test) {
  constexpr int kLastTest = 18;
  const int subclass = test.subclass.value();
  if (subclass > sts::MeterTest::kLastCommonSubclass && subclass < sts::MeterTest::kFirstMakersSubclass)
    return reply_of(MeterResult::kFunctionError);
  if (!test.is_for(state.pan)) return reply_of(MeterResult::kMfrCodeError);
  if (subclass == sts::MeterTest::kLastCommonSubclass)
    return {MeterResult::kAccept, element(state, test.control)};

  std::vector<std::string> outputs;
  for (int number = 1; subclass <= 1 && number <= kLastTest; ++number) {
    if ((test.control >> (number - 1) & 1) != 0) outputs.push_back(test_output(state, number));
  }
  std::erase(outputs, "");
  if (outputs.empty()) return reply_of(MeterResult::kFunctionError);
  return {MeterResult::kAccept, base::join(outputs, "; ")};
}

}  // namespace emulator
