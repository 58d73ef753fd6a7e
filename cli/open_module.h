#pragma once

#include <memory>

#include "config/settings.h"

namespace cli {

/// The driver for a module of the settings. For the link `emulator:` it owns the built-in emulator.
std::unique_ptr<hsm::SecurityModule> open_module(const config::Module& module);

/// What the registers of a legacy emulator hold when it starts with the test keys.
std::vector<hsm::StoredKey> legacy_test_registers();

}  // namespace cli
