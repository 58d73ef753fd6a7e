#include <algorithm>
#include <stdexcept>

#include <fmt/core.h>

#include "base/file.h"
#include "base/text.h"
#include "cli/module/registers.h"
#include "cli/module/report.h"
#include "cli/module/target.h"
#include "cli/subcommands.h"
#include "hsm_driver/connect.h"
#include "sts/module/frame.h"
#include "sts/module/status.h"
#include "sts/module/sts04a.h"

namespace cli {
namespace {

using hsm::Api;
using hsm::LinkAddress;
using module::Record;
using module::Target;
using module::Value;

struct Keys : Target {
  int last_register = sts::sts04a::kLastShortRegister;
};

struct Log : Target {
  int count = 20;
};

struct Send : Target {
  std::string message;
};

Value time_or_null(const std::optional<base::UtcSecond>& time) {
  return time ? Value(base::to_iso(*time)) : Value();
}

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
  const auto clock = device->read_clock();
  const auto now = base::utc_now();
  const auto licence = read_licence_if_offered(*device);
  module::print_record(
      {{"link", address.text},
       {"api", std::string(address.api == Api::kSts6 ? "sts6" : "sts04a")},
       {"module_id", identity.module_id},
       {"public_key_id", identity.public_key_id},
       {"hardware_id", identity.hardware_id},
       {"firmware_id", identity.firmware_id},
       {"firmware", std::string(identity.firmware == hsm::Firmware::kVending ? "vending" : "manufacturing")},
       {"sample_sta_tables", identity.sample_sta_tables},
       {"clock", time_or_null(clock)},
       {"clock_ahead_seconds", clock ? Value((*clock - now).count()) : Value()},
       {"transactions_left", licence ? Value(licence->transactions_left) : Value()},
       {"licence_expires", time_or_null(licence ? licence->expires : std::nullopt)},
       {"licence_nonce", licence ? Value(licence->nonce) : Value()}},
      target.json);
}

Record to_record(const hsm::StoredKey& stored) {
  const sts::KeyAttributes& key = stored.attributes;
  return {{"register", stored.register_number},
          {"sgc", key.id.sgc.value()},
          {"krn", key.id.krn.value()},
          {"type", std::string(to_string(key.type))},
          {"dkga", static_cast<int>(key.dkga)},
          {"base_date", key.base_date.year()},
          {"ken", key.ken.value()},
          {"active_from", base::to_iso(key.active_from)},
          {"issued_until", time_or_null(key.issued_until)},
          {"units_left", key.units_left ? Value(*key.units_left) : Value()},
          {"currency_left", key.currency_left ? Value(fmt::format("{}", *key.currency_left)) : Value()},
          {"check_value", key.check_value},
          {"slot", key.slot},
          {"can_vend", key.vending_allowed}};
}

void show_keys(const Keys& keys) {
  const auto address = LinkAddress::parse(keys.link);
  if (address.api == Api::kSts04a) {
    return module::print_records(module::list_registers(address, keys.last_register), keys.json,
                                 fmt::format("Registers 1 to {} are empty.", keys.last_register));
  }
  const auto device = hsm::connect(address);
  std::vector<Record> records;
  for (hsm::KeySlot& slot : device->list_slots()) {
    std::ranges::sort(slot.registers);
    for (const int number : slot.registers) {
      if (const auto key = device->read_key(number)) records.push_back(to_record(*key));
    }
  }
  module::print_records(records, keys.json, "The module holds no keys.");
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
  const std::string status = address.api == Api::kSts6
                                 ? to_string(static_cast<sts::Status>(reply.status()))
                                 : to_string(static_cast<sts::sts04a::Status>(reply.status()));
  module::print_record({{"reply", base::printable(reply.message())}, {"status", status}}, send.json);
  if (reply.status() != 0) throw Exit{1};
}

}  // namespace

void add_module(Command program) {
  Command group = program.subcommand("module", "Talk to one security module directly, without a server");
  group.footer(
      "A LINK is serial:/dev/ttyUSB0?baud=9600, tcp://host:port or edp://host:5100, with the optional\n"
      "parameters api=sts6|sts04a and timeout_ms. Example:\n"
      "  stsvend module probe 'serial:/dev/ttyUSB0?api=sts04a'");

  module::runs_on_link(group.subcommand("probe", "Show a module's identity, clock and licence"), probe);

  Command command = group.subcommand("keys", "List the keys that a module holds");
  Keys& keys = module::runs_on_link(command, show_keys);
  command.option("--last-register", keys.last_register, "STS04A: how far to look, up to 999")
      .between(1, sts::sts04a::kLastRegister);

  command = group.subcommand("log", "Show a module's own log, newest first");
  Log& log = module::runs_on_link(command, show_log);
  command.option("--count", log.count, "How many entries").between(1, 100'000);

  command = group.subcommand("send", "Send one raw command; no ledger records what it does");
  Send& send = module::runs_on_link(command, send_command);
  command.option("message", send.message, "Such as SM?DI, with no checksum; - reads standard input")
      .required()
      .shown_as("MESSAGE");

  module::add_register_commands(group);
}

}  // namespace cli
