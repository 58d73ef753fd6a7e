#pragma once

#include <memory>

#include "hsm_driver/link/link.h"
#include "hsm_driver/security_module.h"

namespace hsm::sts6 {

/// A module that speaks STS600-8-6.
std::unique_ptr<SecurityModule> make_driver(std::unique_ptr<Link> link);

}  // namespace hsm::sts6
