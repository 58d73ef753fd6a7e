#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

namespace emulator {

/// A security module in software, seen from its command port.
class Device {
 public:
  virtual ~Device() = default;

  /// The reply frame to one request frame. Safe from any thread; commands run one at a time.
  virtual std::string answer(std::string_view frame) = 0;
};

enum class Firmware { kVending, kManufacturing, kSts04a };

/// Takes "vending", "manufacturing" or "sts04a". Throws, listing them.
Firmware parse_firmware(std::string_view name);

struct DeviceOptions {
  std::filesystem::path folder;  ///< for its state; made if need be, and locked while the device lives
  Firmware firmware = Firmware::kVending;
  bool test_keys = false;            ///< a new module starts with the published test keys
  std::filesystem::path sta_tables;  ///< a file of licensed STA tables; empty for the standard's samples
  std::string passphrase;            ///< encrypts the state; if empty, key_file does
  std::filesystem::path key_file;    ///< if empty too, one is made in the folder
};

/// Throws, naming the cause, if the state is damaged, locked, or under another passphrase.
std::unique_ptr<Device> open_device(const DeviceOptions& options);

}  // namespace emulator
