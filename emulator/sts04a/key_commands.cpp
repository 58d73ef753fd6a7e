#include <fmt/core.h>

#include "emulator/sts04a/commands.h"
#include "emulator/sts04a/des_keys.h"
#include "emulator/vending_key.h"

namespace emulator::sts04a {
namespace {

using sts::sts04a::kKeyTypes;

constexpr char kMasterKey = 'A';
constexpr char kExchangeKey = 'B';
constexpr char kClearKey = 'I';
constexpr char kMasterExtension = 'J';

bool is_exchange_type(char type) { return std::string_view("ABJK").find(type) != std::string_view::npos; }

Secret read_key(Request& request) { return to_secret(request.hex_number(2 * kHalfBytes), kHalfBytes); }

/// The rules for weakness and parity that every new key passes.
Secret admitted(Secret value, char parity) {
  require(!is_weak(value), Status::kWeakKey);
  require(parity != 'C' || has_odd_parity(value), Status::kKeyParityError);
  if (parity == 'S') set_odd_parity(value);
  return value;
}

/// The fields that SM?LK and SM?GK share.
struct Child {
  int number;
  Register key;

  static Child read(Request& request, std::string_view parities, std::string_view methods) {
    Child child{request.register_number()};
    child.key.type = request.letter(kKeyTypes);
    child.key.parity = request.letter(parities);
    child.key.parent = request.register_number(0);
    child.key.method = request.letter(methods);
    return child;
  }
};

void check_parent(const Module& module, const Child& child) {
  const Registers& registers = module.state.registers;
  const Register& key = child.key;
  const char parent_type = registers.at(key.parent).type;
  require(module.domains.share_domain(child.number, key.parent), Status::kKeyNumberError);
  require(parent_type == kExchangeKey ? key.type != kMasterKey
                                      : parent_type == kMasterKey && is_exchange_type(key.type),
          Status::kKeyTypeError);
  // 6.1.2.1: a new master key replaces its parent, so its right half comes under the new left half alone.
  const bool completes_parent =
      key.type == kMasterExtension && key.method == 'S' && child.number == key.parent + 1;
  require(registers.is_double_length(key.parent) || completes_parent, Status::kKeyNumberError);
  require(
      key.type == kMasterKey ? child.number == key.parent : !registers.takes_along(child.number, key.parent),
      Status::kKeyNumberError);
}

/// The variant of its parent under which a key travels.
Secret transport_key(const Module& module, const Register& key) {
  const Registers& registers = module.state.registers;
  return variant_of(key.method == 'T' ? registers.whole_key(key.parent) : registers.at(key.parent).value,
                    module.domains.vector(key.parent, key.type));
}

std::string exported(const Module& module, const Register& key) {
  const std::uint64_t value = base::from_big_endian(key.value);
  return fmt::format("{:016X}", key.type == kClearKey ? value : encipher(transport_key(module, key), value));
}

/// SM?GK gives a MAC under the parent for a working key, and ordinary check digits for the rest.
std::string digits_of_generated(const Registers& registers, int number) {
  const Register& key = registers.at(number);
  if (key.parent != 0 && !is_exchange_type(key.type)) {
    return shown_digits(std::uint64_t{authentication_code(registers.whole_key(key.parent), key.value)} << 32);
  }
  return check_digits(registers.whole_key(registers.is_double_length(number - 1) ? number - 1 : number));
}

}  // namespace

std::string clear_key(Module& module, Request& request) {
  const int number = request.register_number();
  request.expect_end();
  module.state.registers.clear(number);
  return "";
}

std::string clear_all_keys(Module& module, Request& request) {
  request.expect_end();
  module.state.registers = {};
  return "";
}

std::string load_key(Module& module, Request& request) {
  Child child = Child::read(request, "SCN", "ST");
  Register& key = child.key;
  key.value = read_key(request);
  request.expect_end();

  if (key.type == kClearKey) {
    require(key.parent == 0, Status::kKeyNumberError);
  } else {
    check_parent(module, child);
    key.value = to_secret(decipher(transport_key(module, key), base::from_big_endian(key.value)), kHalfBytes);
  }
  key.value = admitted(key.value, key.parity);
  if (key.type == kMasterKey) key.parent = 0;
  module.state.registers.store(child.number, key);
  return check_digits(key.value);
}

std::string key_status(Module& module, Request& request) {
  const int number = request.register_number();
  request.expect_end();
  const Registers& registers = module.state.registers;
  const Register& key = registers.at(number);
  const bool can_name_parent = request.is_long_form() || key.parent <= sts::sts04a::kLastShortRegister;
  return fmt::format("{}{}{:0{}}{}{}{}", key.type, key.parity == 'N' ? 'N' : 'S',
                     can_name_parent ? key.parent : 0, request.register_width(), key.origin, key.method,
                     check_digits(request.is_long_form() ? registers.whole_key(number) : key.value));
}

std::string initialise_key(Module& module, Request& request) {
  const int number = request.register_number();
  Register key{.type = request.letter(kKeyTypes),
               .parity = request.letter("SCN"),
               .origin = 'M',
               .value = read_key(request)};
  request.expect_end();

  // The table lists C and I alone, but every hierarchy has to start from an exchange key in components.
  require(key.type == 'C' || key.type == kClearKey || is_exchange_type(key.type), Status::kKeyTypeError);
  key.value = admitted(key.value, key.parity);
  module.state.registers.store(number, key);
  return check_digits(key.value);
}

std::string add_component(Module& module, Request& request) {
  const int number = request.register_number();
  const Secret component = read_key(request);
  request.expect_end();

  const Register& key = module.state.registers.at(number);
  require(key.origin == 'M', Status::kKeyNumberError);
  require(key.parity != 'C' || has_even_parity(component), Status::kKeyParityError);
  const Secret sum = admitted(variant_of(key.value, base::from_big_endian(component)), key.parity);
  module.state.registers.change_value(number, sum);
  return check_digits(component) + check_digits(sum);
}

std::string generate_key(Module& module, Request& request) {
  Child child = Child::read(request, "SN", "T");
  request.expect_end();

  Register& key = child.key;
  require(key.type != kMasterKey, Status::kKeyTypeError);
  if (key.type == kClearKey) {
    key.parent = 0;
  } else {
    check_parent(module, child);
  }
  do {
    key.value = random_secret(kHalfBytes);
  } while (is_weak(key.value));
  key.value = admitted(key.value, key.parity);
  key.origin = 'R';
  module.state.registers.store(child.number, key);
  return exported(module, key) + digits_of_generated(module.state.registers, child.number);
}

std::string fetch_key(Module& module, Request& request) {
  const int number = request.register_number();
  const char parity = request.letter("SN");
  request.expect_end();

  Register key = module.state.registers.at(number);
  require(key.parent != 0, Status::kKeyNumberError);  // 6.1.2.1: a key leaves only under its parent
  if (parity == 'S') set_odd_parity(key.value);
  return exported(module, key) + check_digits(key.value);
}

}  // namespace emulator::sts04a
