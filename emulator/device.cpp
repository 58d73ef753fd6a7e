#include "emulator/device.h"

#include <stdexcept>

#include <fmt/core.h>

#include "base/text.h"
#include "emulator/sts04a/firmware.h"
#include "emulator/sts6/firmware.h"

namespace emulator {

Firmware parse_firmware(std::string_view name) {
  if (name == "vending") return Firmware::kVending;
  if (name == "manufacturing") return Firmware::kManufacturing;
  if (name == "sts04a") return Firmware::kSts04a;
  throw std::invalid_argument(
      fmt::format("there is no firmware {}; choose vending, manufacturing or sts04a", base::quote(name)));
}

std::unique_ptr<Device> open_device(const DeviceOptions& options) {
  if (options.firmware == Firmware::kSts04a) return sts04a::open_firmware(options);
  if (!options.variant_vectors.empty())
    throw std::invalid_argument("only sts04a firmware has variant vectors");
  return sts6::open_firmware(options);
}

}  // namespace emulator
