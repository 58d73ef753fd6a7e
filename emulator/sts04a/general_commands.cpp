#include <fmt/core.h>

#include "emulator/sts04a/commands.h"
#include "emulator/sts04a/des_keys.h"

namespace emulator::sts04a {
namespace {

std::string_view firmware_id(const Module& module) {
  return module.sta.is_sample() ? sts::sts04a::kSampleTablesFirmware : "EMU04A53";
}

}  // namespace

std::string identify(Module& module, Request& request) {
  request.expect_end();
  const Secret& key = module.state.authentication_key;
  return fmt::format("{}{}{}", module.state.serial_number, firmware_id(module),
                     key.empty() ? std::string(16, '-') : check_digits(key));
}

/// Nothing is under way between commands, so there is nothing to halt.
std::string reset(Module& /*module*/, Request& request) {
  request.expect_end();
  return "";
}

std::string query_date(Module& module, Request& request) {
  request.expect_end();
  const std::string stamp = base::to_timestamp(module.clock());
  return stamp.substr(0, 8) + stamp.substr(9, 6);
}

std::string authenticate_device(Module& module, Request& request) {
  std::string digits(request.hex_digits(static_cast<std::size_t>(request.number(3, 1, 512))));
  request.expect_end();
  require(!module.state.authentication_key.empty(), Status::kKeyNumberError);
  if (digits.size() % 2 == 1) digits += '0';
  return fmt::format("{:08X}", authentication_code(module.state.authentication_key, *base::from_hex(digits)));
}

/// The firmware's id stands in for its image.
std::string authenticate_firmware(Module& module, Request& request) {
  const int number = request.register_number();
  request.expect_end();
  const Register& key = module.state.registers.at(number);
  require(key.type == 'I', Status::kKeyTypeError);
  return fmt::format("{:08X}", authentication_code(key.value, base::as_bytes(firmware_id(module))));
}

}  // namespace emulator::sts04a
