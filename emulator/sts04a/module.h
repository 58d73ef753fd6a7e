#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "emulator/crypto/sta.h"
#include "emulator/device.h"
#include "emulator/store/allowance.h"
#include "emulator/store/state_store.h"
#include "emulator/sts04a/domains.h"
#include "emulator/sts04a/registers.h"

namespace emulator::sts04a {

/// What a module keeps through a power cut.
struct State {
  std::string serial_number;  ///< eight digits
  bool tampered = false;
  Secret authentication_key;  ///< the DAK; empty if there is none
  Allowance<std::int64_t> transactions;
  std::uint32_t licence_nonce = 0;
  Registers registers;
};

/// What the commands work on. For one thread at a time.
class Module {
 public:
  /// Reads the state, or makes a new module's.
  explicit Module(const DeviceOptions& options);
  Module(const Module&) = delete;
  Module& operator=(const Module&) = delete;
  ~Module();

  /// Returns once the state is durable.
  void save();

  /// Charges for one credit token, durably. Throws StatusError if no transaction is left.
  void spend_transaction();

  const Sta sta;
  const Domains domains;
  const std::function<base::UtcSecond()> clock;
  State state;

 private:
  StateStore store_;
};

}  // namespace emulator::sts04a
