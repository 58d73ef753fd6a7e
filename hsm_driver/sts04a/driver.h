#pragma once

#include <memory>
#include <vector>

#include "hsm_driver/link/link.h"
#include "hsm_driver/security_module.h"

namespace hsm::sts04a {

/// A module that speaks the legacy STS04A API. It has the keys of `register_map` whose registers hold a
/// vending key of the mapped type, and of the mapped check value if there is one. They are in one slot.
/// Throws sts::Refusal for a bad map.
std::unique_ptr<SecurityModule> make_driver(std::unique_ptr<Link> link, std::vector<StoredKey> register_map);

}  // namespace hsm::sts04a
