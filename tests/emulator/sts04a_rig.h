#pragma once

#include <filesystem>
#include <memory>
#include <string>

#include <gtest/gtest.h>

#include "emulator/device.h"
#include "emulator/sts04a/test_registers.h"

namespace emulator::sts04a {

inline const std::string kKek(kTestExchangeKey);
inline const std::string kKey = "1032547698BADCFE";  // of odd parity, and no test key

/// Single or triple DES, by Botan.
std::string encrypt(const std::string& key, const std::string& block);

/// The check digits that a module shows for this key.
std::string digits_of(const std::string& key);

/// A legacy module with the test keys, in a scratch folder.
class Sts04aRig : public testing::Test {
 protected:
  void SetUp() override;
  void TearDown() override;

  /// Stops the module cleanly, and starts it from `options_`.
  void restart();

  /// These two return the status and the payload.
  std::string ask(const std::string& request);
  std::string ask_key_port(const std::string& request);

  std::filesystem::path folder_;
  DeviceOptions options_{
      .firmware = Firmware::kSts04a, .test_keys = true, .clock = [] { return base::new_year(2026); }};
  std::unique_ptr<Device> device_;
};

}  // namespace emulator::sts04a
