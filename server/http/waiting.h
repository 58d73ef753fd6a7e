#pragma once

#include "server/approvals/approvals.h"
#include "server/http/route.h"

// For routes whose change may wait for a second person. These are in approval_routes.cpp.

namespace server {

inline constexpr int kWaitingStatus = 202;

/// Answers with the change's result, or with the request that now waits.
Reply submit_change(HttpCall& call, std::string kind, base::Json arguments);

/// The body of that answer: `message` and `approval`.
base::Json waiting_to_json(const ApprovalView& request);

}  // namespace server
