#include "hsm_driver/trial.h"

#include <fmt/core.h>

#include "base/text.h"
#include "cli/module/commands.h"
#include "cli/module/report.h"
#include "cli/terminal.h"
#include "sts/module/sts04a.h"

namespace cli::module {
namespace {

using base::Json;
using hsm::TrialReport;

struct Trial : Target {
  std::optional<int> registers;
};

std::int64_t to_ms(std::chrono::microseconds time) {
  return std::chrono::ceil<std::chrono::milliseconds>(time).count();
}

Record to_record(const TrialReport::Command& command, hsm::Api api) {
  std::vector<std::string> statuses;
  for (const auto& [status, count] : command.statuses) {
    const std::string name = status_name(api, status);
    statuses.push_back(command.statuses.size() == 1 ? name : fmt::format("{} ({})", name, count));
  }
  return {{"command", command.header},
          {"sent", command.count},
          {"mean_ms", to_ms(command.total / command.count)},
          {"slowest_ms", to_ms(command.slowest)},
          {"statuses", base::join(statuses, ", ")}};
}

Record describe_module(const TrialReport& report, const hsm::LinkAddress& address) {
  const bool is_serial = address.kind == hsm::LinkAddress::Kind::kSerial;
  return {{"link", base::to_lower(address.text.substr(0, address.text.find(':')))},
          {"baud", is_serial ? Json(address.baud) : Json()},
          {"api", api_name(address.api)},
          {"hardware_id", report.hardware_id},
          {"firmware_id", report.firmware_id},
          {"firmware", report.firmware},
          {"clock_ahead_seconds", report.clock_ahead ? Json(report.clock_ahead->count()) : Json()},
          {"usable_keys", report.usable_keys}};
}

void print_findings(const std::vector<TrialReport::Finding>& findings) {
  fmt::print("\n{}\n", findings.empty() ? "The driver understood every reply." : "Findings:");
  for (const TrialReport::Finding& finding : findings) {
    fmt::print("  {}: {}{}\n", finding.header, finding.what,
               finding.count > 1 ? fmt::format(" ({} times)", finding.count) : "");
    if (!finding.reply.empty()) fmt::print("    {}\n", finding.reply);
  }
  fmt::print("Nothing was changed or spent. This report names no module, supply group or key.\n");
}

void run_trial(const Trial& trial) {
  hsm::TrialOptions options{hsm::LinkAddress::parse(trial.link)};
  const hsm::Api api = options.address.api;
  options.most_registers =
      trial.registers.value_or(api == hsm::Api::kSts6 ? INT32_MAX : sts::sts04a::kLastShortRegister);
  if (is_watched()) {
    options.on_register = [](int done, int all) {
      fmt::print(stderr, "\rRegister {} of {}{}", done, all, done == all ? "\n" : "");
    };
  }
  const TrialReport report = hsm::run_trial(hsm::make_link(options.address), options);

  std::vector<Record> commands;
  commands.reserve(report.commands.size());
  for (const TrialReport::Command& command : report.commands) commands.push_back(to_record(command, api));
  Record record = describe_module(report, options.address);
  if (trial.json) {
    const auto to_json = [](const TrialReport::Finding& finding) {
      return Record{{"command", finding.header},
                    {"finding", finding.what},
                    {"count", finding.count},
                    {"reply", finding.reply}};
    };
    record.push_back({"commands", Json::of(commands)});
    record.push_back({"findings", Json::of(report.findings, to_json)});
    print_record(record, true);
  } else {
    print_record(record, false);
    fmt::print("\n");
    print_records(commands, false, "No command was answered.");
    print_findings(report.findings);
  }
  if (!report.findings.empty()) throw Exit{1};
}

}  // namespace

void add_trial(Command module) {
  Command command = module.subcommand("test", "Try each harmless command, and report what is not understood");
  Trial& trial = runs_on_link(command, run_trial);
  command
      .option("--registers", trial.registers, "How many to read at most; by default all, or 99 with STS04A")
      .between(0, INT32_MAX);
  command.footer("It changes nothing and spends nothing. It exits with 1 if it has findings.");
}

}  // namespace cli::module
