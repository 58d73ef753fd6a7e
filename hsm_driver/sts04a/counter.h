#pragma once

#include <optional>

#include "hsm_driver/security_module.h"
#include "hsm_driver/sts04a/dialect.h"

// The transaction counter (clause 2.5). Later firmware has ten digits for it, and earlier firmware six.

namespace hsm::sts04a {

/// Empty where the firmware has neither form of the command.
std::optional<Licence> read_counter(Session& session);

Licence raise_counter(Session& session, base::ByteView instruction);

}  // namespace hsm::sts04a
