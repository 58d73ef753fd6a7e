#pragma once

#include "server/approvals/approvals.h"
#include "server/http/handlers.h"

// These serve the routes whose change may wait for a second person, and are in approval_routes.cpp.

namespace server {

inline constexpr int kWaitingStatus = 202;

/// Answers with the change's result, or with the request that now waits.
Reply submit_change(HttpCall& call, std::string kind, base::Json arguments);

/// Makes the body of the answer to a change that waits: `message` and `approval`.
base::Json waiting_to_json(const ApprovalView& request);

}  // namespace server
