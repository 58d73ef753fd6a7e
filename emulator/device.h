#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "base/utc.h"
#include "emulator/line.h"

namespace emulator {

/// A security module in software, seen from its command port.
class Device {
 public:
  virtual ~Device() = default;

  /// The reply frame to one request frame. Safe from any thread; commands run one at a time.
  virtual std::string answer(std::string_view frame) = 0;

  /// Talks to whoever is on the second port, until the line closes. Firmware without one returns at once.
  virtual void serve_second_port(Line& /*line*/) {}

  /// Does what opening the case does: erases every key, for good.
  virtual void tamper() {}

  /// Ends the wait of any command, now and from now on, so that the program can stop.
  virtual void stop_waiting() {}
};

enum class Firmware { kVending, kManufacturing, kSts04a };

/// Takes "vending", "manufacturing" or "sts04a". Throws, listing them.
Firmware parse_firmware(std::string_view name);

struct DeviceOptions {
  /// Holds the state. It is made if need be, and locked while the device lives.
  std::filesystem::path folder;
  Firmware firmware = Firmware::kVending;
  bool test_keys = false;            ///< a new module starts with the published test keys
  std::filesystem::path sta_tables;  ///< a file of licensed STA tables; empty for the standard's samples
  std::string passphrase;            ///< encrypts the state; if empty, key_file does
  std::filesystem::path key_file;    ///< if empty too, one is made in the folder
  std::function<base::UtcSecond()> clock = base::utc_now;
  /// A file of the domains of a kSts04a device. Empty means vectors of zero.
  std::filesystem::path variant_vectors;
  int register_count = 999;  ///< not for kSts04a, whose specification fixes it
};

/// Throws, naming the cause, if the state is damaged, locked, or under another passphrase.
std::unique_ptr<Device> open_device(const DeviceOptions& options);

}  // namespace emulator
