#include "emulator/sts04a/test_registers.h"

#include <map>

#include "emulator/sts04a/des_keys.h"
#include "emulator/sts04a/registers.h"
#include "emulator/test_keys.h"

namespace emulator::sts04a {
namespace {

constexpr int kExchangeKeyRegister = 1;
constexpr int kFirstVendingRegister = 10;

std::map<int, VendingKey> placed_test_keys() {
  std::map<int, VendingKey> placed;
  int number = kFirstVendingRegister;
  for (VendingKey& key : test_keys()) {
    if (key.attributes.dkga == sts::Dkga::k02) placed.emplace(number++, std::move(key));
  }
  return placed;
}

char letter_of(sts::KeyType type) {
  if (type == sts::KeyType::kDefault) return 'E';
  return type == sts::KeyType::kCommon ? 'N' : 'M';
}

}  // namespace

std::vector<MappedRegister> test_register_map() {
  std::vector<MappedRegister> map;
  for (const auto& [number, key] : placed_test_keys()) map.push_back({number, key.attributes});
  return map;
}

Registers test_registers() {
  Registers registers;
  const Secret exchange_key = *secret_from_hex(kTestExchangeKey);
  const base::ByteView halves(exchange_key);
  registers.store(kExchangeKeyRegister,
                  {.type = 'B', .parity = 'C', .origin = 'M', .value = to_secret(halves.first(kHalfBytes))});
  registers.store(kExchangeKeyRegister + 1,
                  {.type = 'K', .parity = 'C', .origin = 'M', .value = to_secret(halves.last(kHalfBytes))});
  for (const auto& [number, key] : placed_test_keys()) {
    registers.store(number, {.type = letter_of(key.attributes.type),
                             .parity = 'C',
                             .parent = kExchangeKeyRegister,
                             .value = key.value});
  }
  return registers;
}

}  // namespace emulator::sts04a
