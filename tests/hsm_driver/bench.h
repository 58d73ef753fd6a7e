#pragma once

#include <deque>
#include <memory>
#include <string>
#include <vector>

#include <gmock/gmock.h>

#include "emulator/device.h"
#include "emulator/meter/virtual_meter.h"
#include "hsm_driver/connect.h"
#include "tests/hsm_driver/cable.h"

// Modules, meters and checks for the tests of both drivers.

namespace hsm {

/// An emulator with the test keys.
class Emulated {
 public:
  explicit Emulated(emulator::Firmware firmware = emulator::Firmware::kVending);

  emulator::Device& device() { return *device_; }
  const std::filesystem::path& folder() const { return scratch_.path(); }
  InProcessDevice port();

 private:
  Scratch scratch_;
  std::unique_ptr<emulator::Device> device_;
};

/// A module that expects certain requests, in order, and gives set replies.
class Scripted {
 public:
  explicit Scripted(Api api, std::vector<StoredKey> map = {});
  Scripted(const Scripted&) = delete;
  Scripted& operator=(const Scripted&) = delete;
  ~Scripted() { EXPECT_THAT(script_, testing::IsEmpty()); }

  /// An empty request stands for any.
  Scripted& on(const std::string& request, const std::string& reply);

  SecurityModule* operator->() { return module_.get(); }

 private:
  std::deque<std::pair<std::string, std::string>> script_;
  std::unique_ptr<SecurityModule> module_;
};

inline const sts::KeyId kDesKey{sts::Sgc(123456), sts::Krn(1)};

/// The register map of the legacy emulator's test keys.
std::vector<StoredKey> legacy_map();

std::vector<StoredKey> read_all_keys(SecurityModule& module);
StoredKey find_key(SecurityModule& module, sts::KeyId id);

/// A numeric meter at tariff index 1.
sts::Meter meter_numbered(int serial, sts::KeyId key = kDesKey, sts::Ea ea = sts::Ea::kSta);

emulator::MeterState state_of(const sts::Meter& meter);

/// The meter itself, new, on its test key.
emulator::VirtualMeter virtual_meter(const sts::Meter& meter);

/// Whether the meter takes the token, and reads this transfer in it.
bool takes(emulator::VirtualMeter meter, const sts::Token& token, const sts::Transfer& transfer);

/// How a command ended: "ok", or the kind of its failure and the message, such as "unknown: ...".
std::string outcome_of(const std::function<void()>& command);

}  // namespace hsm

/// Expects a command to end in a failure of this kind, whose message holds these words.
#define EXPECT_FAILS(command, kind, words)       \
  EXPECT_THAT(hsm::outcome_of([&] { command; }), \
              testing::AllOf(testing::StartsWith(kind), testing::HasSubstr(words)))
