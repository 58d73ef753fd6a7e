#include "cli/meter_report.h"

#include <set>

#include <fmt/format.h>

#include "base/text.h"
#include "cli/print.h"
#include "emulator/meter/display.h"

namespace cli {
namespace {

using emulator::MeterState;

std::string_view setting_name(int subclass) {
  return sts::receipt_line({sts::TokenClass::kManagement, sts::Subclass(subclass)})
      .description.substr(3);  // without "Set"
}

// Every string here is made of our own words and of digits, so none needs escaping.

template <class Number>
std::string or_null(const std::optional<Number>& number) {
  return number ? std::to_string(number->value()) : "null";
}

template <class Name>
std::string json_object(const std::map<int, int>& values, Name name_of) {
  std::vector<std::string> members;
  members.reserve(values.size());
  for (const auto& [index, value] : values)
    members.push_back(fmt::format(R"("{}": {})", name_of(index), value));
  return '{' + base::join(members, ", ") + '}';
}

std::string to_json(const EnteredToken& entered) {
  const emulator::MeterReply& reply = entered.reply;
  std::string json =
      fmt::format(R"({{"token": "{}", "result": "{}", "rejected": {}, "display": "{}")",
                  entered.token.decimal(), to_string(reply.result), reply.is_rejection(), reply.display);
  if (reply.transfer) {
    const sts::ReceiptLine line = receipt_line(*reply.transfer);
    json += fmt::format(R"(, "tid": {}, "description": "{}", "amount": "{}", "unit": "{}")",
                        or_null(reply.tid), line.description, line.scaled_amount, line.scaled_unit);
  }
  if (reply.wait.count() > 0) json += fmt::format(R"(, "locked_seconds": {})", reply.wait.count());
  return json + '}';
}

std::string to_json(const MeterState& meter) {
  std::vector<std::string> credit;
  for (std::size_t subclass = 0; subclass < meter.credit.size(); ++subclass) {
    const emulator::Balance balance = balance_of(meter, subclass);
    credit.push_back(fmt::format(R"("{}": "{}")", balance.name, balance.amount));
  }
  return fmt::format(
      R"({{"drn": "{}", "ea": {}, "tct": {}, "key_type": "{}", "sgc": {}, "krn": {}, "ti": {}, "ken": {}, )"
      R"("credit": {{{}}}, "settings": {}, "controls": {}, "flags": {}, "tampered": {}, "tids": [{}]}})",
      meter.pan.drn(), static_cast<int>(meter.ea), meter.tct.value(), to_string(meter.key_type),
      or_null(meter.sgc), or_null(meter.krn), meter.ti.value(), meter.ken.value(), base::join(credit, ", "),
      json_object(meter.settings, setting_name), json_object(meter.controls, std::identity()),
      json_object(meter.flags, std::identity()), meter.tampered,
      fmt::join(std::set<int>(meter.tids.begin(), meter.tids.end()), ", "));
}

void print_meter(const MeterState& meter) {
  fmt::print("Meter {}, EA{:02}, TCT {:02}, on {}\n", meter.pan.drn(), static_cast<int>(meter.ea),
             meter.tct.value(), describe_key(meter));
  std::vector<Row> rows;
  for (std::size_t subclass = 0; subclass < meter.credit.size(); ++subclass) {
    if (subclass > 0 && meter.credit[subclass] == 0) continue;
    const emulator::Balance balance = balance_of(meter, subclass);
    rows.push_back({std::string(balance.name), fmt::format("{} {}", balance.amount, balance.unit)});
  }
  for (const auto& [subclass, value] : meter.settings)
    rows.push_back({std::string(setting_name(subclass)), std::to_string(value)});
  for (const auto& [index, value] : meter.controls)
    rows.push_back({fmt::format("Control {}", index), std::to_string(value)});
  for (const auto& [index, value] : meter.flags)
    rows.push_back({fmt::format("Flag {}", index), std::to_string(value)});
  if (meter.tampered) rows.push_back({"Tampered", "yes"});
  if (meter.lockout) rows.push_back({"Rejections in a row", std::to_string(meter.lockout->rejections)});
  print_table(rows, "  ");
}

}  // namespace

void print_meter_report(const std::vector<EnteredToken>& entered, const MeterState& meter, bool as_json) {
  if (as_json) {
    std::vector<std::string> results;
    results.reserve(entered.size());
    for (const EnteredToken& each : entered) results.push_back(to_json(each));
    fmt::print("{{\"results\": [{}], \"meter\": {}}}\n", base::join(results, ", "), to_json(meter));
    return;
  }
  std::vector<Row> rows;
  rows.reserve(entered.size());
  for (const auto& [token, reply] : entered) {
    rows.push_back(
        {base::in_groups_of_four(token.decimal()), std::string(to_string(reply.result)), reply.display});
  }
  print_table(rows);
  if (!rows.empty()) fmt::print("\n");
  print_meter(meter);
}

}  // namespace cli
