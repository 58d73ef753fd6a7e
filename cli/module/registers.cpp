#include "hsm_driver/sts04a/registers.h"

#include <stdexcept>

#include <fmt/core.h>

#include "base/bytes.h"
#include "base/text.h"
#include "cli/module/commands.h"
#include "cli/module/components.h"
#include "cli/module/report.h"

namespace cli::module {
namespace {

using hsm::sts04a::Placement;
using hsm::sts04a::Session;
using sts::sts04a::extension_of;
using sts::sts04a::kLastRegister;

struct NewKey : Target {
  int number = 0;
  std::string type;
  std::string parity = "check";
  std::optional<std::string> check_value;
  bool replace = false;
};

struct Load : NewKey {
  int parent = 0;
  std::string encrypted_key;
};

struct Enter : NewKey {
  std::filesystem::path components = "-";
};

struct Clear : Target {
  std::optional<int> number;
  bool all = false;
  bool with_descendants = false;
};

Session open_session(const Target& target) {
  const auto address = hsm::LinkAddress::parse(target.link);
  if (address.api != hsm::Api::kSts04a) {
    throw std::runtime_error(
        "this command is for a link with api=sts04a; an STS600-8-6 module gets its keys by `stsvend keys`");
  }
  return Session(hsm::make_link(address));
}

Placement place_of(const NewKey& key) {
  return {key.number, base::to_upper(key.type).front(), base::to_upper(key.parity).front()};
}

/// The module would overwrite the key, and clear its descendants, without a word.
void refuse_to_overwrite(Session& session, int number) {
  if (const auto held = read_register(session, number)) {
    throw std::runtime_error(fmt::format(
        "register {} holds a {} with the check value {}; add --replace to lose it and every key under it",
        number, sts::sts04a::describe_key_type(held->type), held->check_value));
  }
}

/// Empty if none is given. Documents from a KMC often pad the six digits with ten zeros.
std::string expected_check_value(const NewKey& key) {
  if (!key.check_value) return "";
  std::string digits = as_typed_hex(*key.check_value);
  if (digits.size() == 16 && digits.ends_with("0000000000")) digits.resize(6);
  if (digits.size() != 6 || !base::from_hex(digits))
    throw std::runtime_error("--check-value takes six hex digits");
  return digits;
}

/// Runs `store`, which returns the new key's check value, and keeps the key only if that is right.
template <class Store>
void store_key(const NewKey& key, int register_count, Store store) {
  const std::string expected = expected_check_value(key);
  Session session = open_session(key);
  for (int at = 0; at < register_count && !key.replace; ++at) refuse_to_overwrite(session, key.number + at);
  const std::string check_value = store(session);
  if (!expected.empty() && check_value != expected) {
    clear_register(session, key.number);
    throw std::runtime_error(
        fmt::format("the key has the check value {}, not {}, so register {} is cleared; check what "
                    "was typed",
                    check_value, expected, key.number));
  }
  print_record({{"register", key.number},
                {"kind", sts::sts04a::describe_key_type(place_of(key).type)},
                {"check_value", check_value}},
               key.json);
}

void load(const Load& key) {
  store_key(key, 1, [&](Session& session) {
    return load_key(session, place_of(key), key.parent, as_typed_hex(key.encrypted_key));
  });
}

void enter(const Enter& key) {
  const std::vector<std::string> components = read_components(key.components);
  store_key(key, extension_of(place_of(key).type) ? 2 : 1,
            [&](Session& session) { return enter_key(session, place_of(key), components); });
}

void clear(const Clear& clear) {
  if (!clear.all && !clear.number) throw std::runtime_error("give --register, or --all");
  Session session = open_session(clear);
  if (clear.all) {
    clear_all_registers(session);
    return print_record({{"cleared", "all"}}, clear.json);
  }
  std::optional<hsm::sts04a::RegisterStatus> held;
  try {
    held = read_register(session, *clear.number);
  } catch (const hsm::sts04a::StatusRefusal& refusal) {
    if (refusal.status() != sts::sts04a::Status::kKeyIntegrityError) throw;
    if (!clear.with_descendants) {
      throw std::runtime_error(
          fmt::format("register {} cannot be read, and may hold an exchange key; add --with-descendants to "
                      "clear it and any key under it",
                      *clear.number));
    }
    clear_register(session, *clear.number);
    return print_record({{"cleared", *clear.number}, {"check_value", base::Json()}}, clear.json);
  }
  if (!held) throw std::runtime_error(fmt::format("register {} is already empty", *clear.number));
  if (std::string_view("ABJK").find(held->type) != std::string_view::npos && !clear.with_descendants) {
    throw std::runtime_error(
        fmt::format("register {} holds a {}; add --with-descendants to lose every key under it too",
                    held->number, sts::sts04a::describe_key_type(held->type)));
  }
  clear_register(session, held->number);
  print_record({{"cleared", held->number}, {"check_value", held->check_value}}, clear.json);
}

void add_key_options(Command command, NewKey& key) {
  command.option("--register", key.number, "Where the key goes").required().between(1, kLastRegister);
  command
      .option("--parity", key.parity, "Check the key's odd parity, set it, or leave it: check, set or none")
      .one_of({"check", "set", "none"});
  command.option("--check-value", "HEX", key.check_value, "Keep the key only if it has this check value");
  command.flag("--replace", key.replace, "Overwrite a key, and lose every key under it");
}

}  // namespace

void add_register_commands(Command module) {
  Command command =
      module.subcommand("load-key", "STS04A: load a key that is encrypted under one in the module");
  Load& loaded = runs_on_link(command, load);
  command.option("key", "HEX", loaded.encrypted_key, "The encrypted key, 16 hex digits").required();
  command.option("--parent", loaded.parent, "The register of the key exchange key")
      .required()
      .between(1, kLastRegister);
  loaded.type = "M";
  command
      .option("--type", loaded.type,
              "M for a unique vending key, E default, N common; B and K for the halves of a KEK")
      .one_of({"B", "C", "E", "K", "M", "N", "P", "Q"});
  add_key_options(command, loaded);

  command = module.subcommand("enter-key", "STS04A: enter a key as clear components, on the key port");
  Enter& entered = runs_on_link(command, enter);
  command.option("--components", "FILE", entered.components,
                 "A file with one component a line; by default they are asked for");
  entered.type = "B";
  entered.parity = "set";  // checking would need every component but the first to have even parity
  command
      .option("--type", entered.type,
              "B for a key exchange key or A for a master key, of 32 digits; C or I, of 16")
      .one_of({"A", "B", "C", "I"});
  add_key_options(command, entered);

  command = module.subcommand("clear-key", "STS04A: clear a key register");
  Clear& cleared = runs_on_link(command, clear);
  const Argument number =
      command.option("--register", cleared.number, "The register to clear").between(1, kLastRegister);
  command.flag("--with-descendants", cleared.with_descendants,
               "Allow an exchange key to go, with every key under it");
  command.flag("--all", cleared.all, "Clear every register, on the key port").excludes(number);
}

}  // namespace cli::module
