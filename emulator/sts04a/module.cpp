#include "emulator/sts04a/module.h"

#include "base/crypto.h"
#include "base/log.h"
#include "emulator/sts04a/test_registers.h"
#include "sts/module/sts04a.h"

namespace emulator::sts04a {
namespace {

constexpr std::int64_t kFirstLicence = 1'000'000;

State new_state(bool with_test_keys) {
  return {
      .serial_number = std::to_string(80'000'000 + base::from_big_endian(base::random_bytes(7)) % 10'000'000),
      .authentication_key = with_test_keys ? *secret_from_hex(kTestAuthenticationKey) : Secret(),
      .transactions = Allowance(kFirstLicence),
      .registers = with_test_keys ? test_registers() : Registers()};
}

// Braces read their fields from left to right.
State read_state(FieldReader fields) {
  return {fields.text(),
          fields.flag(),
          fields.secret(),
          Allowance(fields.number()),
          static_cast<std::uint32_t>(fields.number()),
          Registers::read(fields)};
}

}  // namespace

Module::Module(const DeviceOptions& options)
    : sta(Sta::load(options.sta_tables)),
      domains(Domains::load(options.variant_vectors)),
      clock(options.clock),
      store_(options.folder, "sts04a", options.passphrase, options.key_file) {
  std::optional<FieldReader> stored = store_.load();
  state = stored ? read_state(std::move(*stored)) : new_state(options.test_keys);
  if (!stored) save();
}

Module::~Module() {
  try {
    state.transactions.release_reserve();
    save();
  } catch (const std::exception& error) {
    base::log(base::LogLevel::kWarning, "emulator lost its reserve", {{"cause", error.what()}});
  }
}

void Module::save() {
  FieldWriter fields;
  fields.text(state.serial_number).flag(state.tampered).bytes(state.authentication_key);
  fields.number(state.transactions.stored()).number(state.licence_nonce);
  state.registers.write(fields);
  store_.save(fields);
}

void Module::spend_transaction() {
  const Allowance before = state.transactions;
  sts::sts04a::require(before.left() > 0, sts::sts04a::Status::kInsufficientCredit);
  try {
    if (state.transactions.lower_to(before.left() - 1)) save();
  } catch (const std::exception&) {
    state.transactions = before;
    throw;
  }
}

}  // namespace emulator::sts04a
