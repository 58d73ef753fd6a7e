#pragma once

#include "emulator/device.h"

namespace emulator::sts6 {

/// Opens a module of STS600-8-6, with vending or manufacturing firmware. Either opens the other's folder.
std::unique_ptr<Device> open_firmware(const DeviceOptions& options);

}  // namespace emulator::sts6
