#pragma once

#include "db/approvals.h"
#include "server/approvals/gate.h"

namespace server {

/// Writes what a change will do into the request for it.
void store_effects(const Effects& effects, db::Approval& request);

/// Whether the change would still do what its request showed. Its words may differ, and it may have further
/// facts, so that a request outlasts an upgrade.
bool is_as_requested(const Effects& effects, const db::Approval& request);

}  // namespace server
