#include <fmt/core.h>

#include "base/text.h"
#include "cli/module/commands.h"
#include "cli/module/report.h"
#include "hsm_driver/connect.h"
#include "hsm_driver/sts04a/registers.h"

namespace cli::module {
namespace {

using base::Json;
using hsm::sts04a::RegisterStatus;

struct Keys : Target {
  int last_register = sts::sts04a::kLastShortRegister;
};

std::string_view describe_origin(char origin) {
  switch (origin) {
    case 'A': return "loaded";
    case 'M': return "entered";
    case 'R': return "generated";
    default: return "card";
  }
}

Record to_record(const RegisterStatus& status) {
  return {{"register", status.number},
          {"type", std::string(1, status.type)},
          {"kind", sts::sts04a::describe_key_type(status.type)},
          {"parent", status.parent == 0 ? Json() : Json(status.parent)},
          {"origin", describe_origin(status.origin)},
          {"parity", status.has_parity},
          {"check_value", status.check_value}};
}

Record to_record(const hsm::StoredKey& stored) {
  const sts::KeyAttributes& key = stored.attributes;
  return {{"register", stored.register_number},
          {"sgc", key.id.sgc.value()},
          {"krn", key.id.krn.value()},
          {"type", to_string(key.type)},
          {"dkga", static_cast<int>(key.dkga)},
          {"base_date", key.base_date.year()},
          {"ken", key.ken.value()},
          {"active_from", base::to_iso(key.active_from)},
          {"issued_until", time_or_null(key.issued_until)},
          {"units_left", key.units_left},
          {"currency_left", key.currency_left ? Json(fmt::format("{}", *key.currency_left)) : Json()},
          {"check_value", key.check_value},
          {"slot", key.slot},
          {"can_vend", key.vending_allowed}};
}

/// One bad register hides no other.
void warn_of(int register_number, std::string_view reason) {
  fmt::print(stderr, "Register {} cannot be used: {}\n", register_number, base::printable(reason));
}

std::optional<RegisterStatus> read_or_warn(hsm::sts04a::Session& session, int number) {
  try {
    return read_register(session, number);
  } catch (const hsm::sts04a::StatusRefusal& refusal) {
    if (refusal.status() != sts::sts04a::Status::kKeyIntegrityError) throw;
    warn_of(number, refusal.what());
    return std::nullopt;
  }
}

std::vector<Record> list_registers(const hsm::LinkAddress& address, int last) {
  hsm::sts04a::Session session(hsm::make_link(address));
  std::vector<Record> records;
  std::optional<RegisterStatus> before;
  for (int number = 1; number <= last; ++number) {
    const std::optional<RegisterStatus> status = read_or_warn(session, number);
    if (status && before && sts::sts04a::extension_of(before->type) == status->type) {
      before->check_value = read_pair_check_value(session, before->number);
      records.back() = to_record(*before);
    }
    if (status) records.push_back(to_record(*status));
    before = status;
  }
  return records;
}

std::vector<Record> list_keys(const hsm::LinkAddress& address) {
  const auto device = hsm::connect(address);
  std::vector<Record> records;
  for (const std::string& name : device->list_slots()) {
    const hsm::KeySlot slot = device->read_slot(name).value_or(hsm::KeySlot());
    for (const int number : slot.registers) {
      try {
        if (const auto key = device->read_key(number)) records.push_back(to_record(*key));
      } catch (const hsm::UnusableRegister& flaw) {
        warn_of(number, flaw.what());
      }
    }
  }
  return records;
}

void show_keys(const Keys& keys) {
  const auto address = hsm::LinkAddress::parse(keys.link);
  if (address.api == hsm::Api::kSts6)
    return print_records(list_keys(address), keys.json, "The module holds no keys.");
  print_records(list_registers(address, keys.last_register), keys.json,
                fmt::format("Registers 1 to {} are empty.", keys.last_register));
}

}  // namespace

void add_key_listing(Command module) {
  Command command = module.subcommand("keys", "List the keys that a module holds");
  Keys& keys = runs_on_link(command, show_keys);
  command.option("--last-register", keys.last_register, "STS04A: how far to look, up to 999")
      .between(1, sts::sts04a::kLastRegister);
}

}  // namespace cli::module
