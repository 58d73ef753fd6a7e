#include <stdexcept>

#include <fmt/core.h>

#include "base/file.h"
#include "base/text.h"
#include "cli/module/commands.h"
#include "cli/module/report.h"
#include "cli/subcommands.h"
#include "hsm_driver/connect.h"
#include "sts/module/frame.h"

namespace cli {
namespace {

using base::Json;
using hsm::Api;
using hsm::LinkAddress;
using module::Record;
using module::Target;
using module::time_or_null;

struct Log : Target {
  int count = 20;
};

struct Send : Target {
  std::string message;
};

/// The commonest mistake on a sound link is the wrong API.
hsm::Identity identify(hsm::SecurityModule& device, const LinkAddress& address) {
  try {
    return device.identify();
  } catch (const hsm::ModuleRefusal& refusal) {
    std::string mend = "`stsvend module log` may tell why";
    if (refusal.about() != hsm::ModuleRefusal::About::kDevice) {
      mend = address.api == Api::kSts6 ? "if this is a legacy module, add api=sts04a to the link"
                                       : "if this is an STS600-8-6 module, take api=sts04a off the link";
    }
    throw std::runtime_error(fmt::format("{}; {}", refusal.what(), mend));
  }
}

/// The key port of an STS04A module has no counter commands.
std::optional<hsm::Licence> read_licence_if_offered(hsm::SecurityModule& device) {
  try {
    return device.read_licence();
  } catch (const hsm::ModuleRefusal& refusal) {
    if (refusal.about() == hsm::ModuleRefusal::About::kDevice) throw;
    fmt::print(stderr, "The licence cannot be read: {}.\n", refusal.what());
    return std::nullopt;
  }
}

void probe(const Target& target) {
  const auto address = LinkAddress::parse(target.link);
  const auto device = hsm::connect(address);
  const hsm::Identity identity = identify(*device, address);
  const auto reading = device->read_clock();
  const auto clock = reading ? std::optional(reading->time) : std::nullopt;
  const auto now = base::utc_now();
  const auto licence = read_licence_if_offered(*device);
  module::print_record(
      {{"link", address.text},
       {"api", module::api_name(address.api)},
       {"module_id", identity.module_id},
       {"public_key_id", identity.public_key_id},
       {"hardware_id", identity.hardware_id},
       {"firmware_id", identity.firmware_id},
       {"firmware", identity.firmware == hsm::Firmware::kVending ? "vending" : "manufacturing"},
       {"sample_sta_tables", identity.sample_sta_tables},
       {"clock", time_or_null(clock)},
       {"clock_ahead_seconds", clock ? Json((*clock - now).count()) : Json()},
       {"transactions_left", licence ? Json(licence->transactions_left) : Json()},
       {"licence_expires", time_or_null(licence ? licence->expires : std::nullopt)},
       {"licence_nonce", licence ? Json(licence->nonce) : Json()}},
      target.json);
}

void show_log(const Log& log) {
  const auto address = LinkAddress::parse(log.link);
  if (address.api == Api::kSts04a) throw std::runtime_error("an STS04A module keeps no log");
  const auto device = hsm::connect(address);
  std::vector<Record> records;
  for (int position = 0; position < log.count; ++position) {
    const auto entry = device->read_log(position);
    if (!entry) break;
    records.push_back(
        {{"time", base::to_iso(entry->time)}, {"type", entry->type}, {"message", entry->message}});
  }
  module::print_records(records, log.json, "The log is empty.");
}

std::string read_message(const std::string& argument) {
  std::string message = argument == "-" ? base::read_text_file("-") : argument;
  message.erase(message.find_last_not_of("\r\n") + 1);
  if (message.size() < 5 || message[2] != '?' || !base::is_printable_ascii(message)) {
    throw std::runtime_error(
        "a command is one line of ASCII that starts with a header such as SM?DI, with no checksum");
  }
  if (sts::seal_frame(message).size() > sts::kLargestFrameBytes) {
    throw std::runtime_error(
        fmt::format("the command is longer than a frame of {} bytes", sts::kLargestFrameBytes));
  }
  return message;
}

void send_command(const Send& send) {
  const auto address = LinkAddress::parse(send.link);
  const std::string message = read_message(send.message);
  const hsm::Reply reply = hsm::make_link(address)->exchange(message, {});
  const std::string status = module::status_name(address.api, reply.status());
  module::print_record({{"reply", base::printable(reply.message())}, {"status", status}}, send.json);
  if (reply.status() != 0) throw Exit{1};
}

}  // namespace

void add_module(Command program) {
  Command group = program.subcommand("module", "Talk to one security module directly, without a server");
  group.footer(
      "A LINK is serial:/dev/ttyUSB0?baud=9600, tcp://host:port or edp://host:5100, with the optional\n"
      "parameters api=sts6|sts04a, firmware=vending|manufacturing and timeout_ms. Example:\n"
      "  stsvend module probe 'serial:/dev/ttyUSB0?api=sts04a'");

  module::runs_on_link(group.subcommand("probe", "Show a module's identity, clock and licence"), probe);
  module::add_trial(group);
  module::add_key_listing(group);

  Command command = group.subcommand("log", "Show a module's own log, newest first");
  Log& log = module::runs_on_link(command, show_log);
  command.option("--count", log.count, "How many entries").between(1, 100'000);

  command = group.subcommand("send", "Send one raw command; no ledger records what it does");
  Send& send = module::runs_on_link(command, send_command);
  command
      .option("message", "MESSAGE", send.message, "Such as SM?DI, with no checksum; - reads standard input")
      .required();

  module::add_register_commands(group);
}

}  // namespace cli
