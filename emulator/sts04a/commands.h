#pragma once

#include <string>

#include "emulator/sts04a/module.h"
#include "sts/module/sts04a.h"

// Each command returns the payload of its reply, or throws StatusError. Each checks its fields first, and
// then its keys.

namespace emulator::sts04a {

using sts::sts04a::require;
using sts::sts04a::Status;

/// The fields of a command, in its SM form or its XM form.
class Request : public sts::sts04a::Reader {
 public:
  Request(std::string_view payload, bool is_long_form) : Reader(payload), is_long_form_(is_long_form) {}

  bool is_long_form() const { return is_long_form_; }
  std::size_t register_width() const { return is_long_form_ ? 3 : 2; }
  int register_number(int least = 1) { return number(register_width(), least, sts::sts04a::kLastRegister); }

 private:
  bool is_long_form_;
};

// The commands of clauses 2.3, 2.6.2 and 2.7.2 are in general_commands.cpp.
std::string identify(Module& module, Request& request);
std::string reset(Module& module, Request& request);
std::string query_date(Module& module, Request& request);
std::string authenticate_device(Module& module, Request& request);
std::string authenticate_firmware(Module& module, Request& request);

// The commands of clause 2.4 are in token_commands.cpp.
std::string vend_credit(Module& module, Request& request);
std::string vend_management(Module& module, Request& request);
std::string change_key(Module& module, Request& request);
std::string verify_token(Module& module, Request& request);

// The commands of clause 2.5 are in counter_commands.cpp.
std::string increment_counter(Module& module, Request& request);
std::string query_counter(Module& module, Request& request);

// The commands of clauses 2.6 and 2.7 are in key_commands.cpp.
std::string clear_key(Module& module, Request& request);
std::string clear_all_keys(Module& module, Request& request);
std::string load_key(Module& module, Request& request);
std::string key_status(Module& module, Request& request);
std::string initialise_key(Module& module, Request& request);
std::string add_component(Module& module, Request& request);
std::string generate_key(Module& module, Request& request);
std::string fetch_key(Module& module, Request& request);

}  // namespace emulator::sts04a
