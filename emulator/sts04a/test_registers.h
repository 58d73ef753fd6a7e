#pragma once

#include <string_view>
#include <vector>

#include "sts/key_attributes.h"

// What a new STS04A emulator holds when it starts with the test keys. All of it is public knowledge.

namespace emulator::sts04a {

class Registers;

/// The key exchange key in registers 1 and 2, and the parent of the vending keys.
inline constexpr std::string_view kTestExchangeKey = "0123456789ABCDEFFEDCBA9876543210";

inline constexpr std::string_view kTestAuthenticationKey = "0123456789ABCDEF";

struct MappedRegister {
  int register_number = 0;
  sts::KeyAttributes attributes;
};

/// Where the DKGA02 test keys are: the register map that a host needs.
std::vector<MappedRegister> test_register_map();

Registers test_registers();

}  // namespace emulator::sts04a
