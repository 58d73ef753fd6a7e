#pragma once

#include <memory>

#include "emulator/device.h"

namespace emulator::sts04a {

/// The legacy STS04A firmware. Its command port stands for the PCI interface, and its second port for the
/// serial one, which manages keys and does not vend.
std::unique_ptr<Device> open_firmware(const DeviceOptions& options);

}  // namespace emulator::sts04a
