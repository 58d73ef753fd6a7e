#pragma once

#include <string>

#include "base/file.h"
#include "hsm_driver/link/port.h"

namespace hsm {

/// A non-blocking connection to the first of the host's addresses that answers. The deadline covers the
/// look-up of the name too. Throws std::runtime_error, naming the cause.
base::UniqueFd connect_tcp(const std::string& host, int port, Deadline deadline);

}  // namespace hsm
