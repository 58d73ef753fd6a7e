#pragma once

#include <memory>
#include <vector>

#include "hsm_driver/link/address.h"
#include "hsm_driver/link/link.h"
#include "hsm_driver/security_module.h"

namespace hsm {

/// Makes a module's driver. It touches no device, and so succeeds when the module is absent. `register_map`
/// is for STS04A, whose modules know nothing of their keys. `device` is for an address of the kind kEmulator.
/// Throws sts::Refusal if these do not suit the address.
std::unique_ptr<SecurityModule> connect(const LinkAddress& address, std::vector<StoredKey> register_map = {},
                                        InProcessDevice device = {});

}  // namespace hsm
