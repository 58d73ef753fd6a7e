#pragma once

#include <memory>

#include "hsm_driver/link/link.h"
#include "hsm_driver/security_module.h"

namespace hsm::sts6 {

/// A module that speaks STS600-8-6. Unless `firmware` is given, its answers tell which it has.
std::unique_ptr<SecurityModule> make_driver(std::unique_ptr<Link> link, std::optional<Firmware> firmware);

}  // namespace hsm::sts6
