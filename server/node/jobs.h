#pragma once

#include "base/async/task.h"

namespace server {

struct NodeParts;

/// Starts the background jobs, which every node runs until the group `node.jobs` ends.
void start_jobs(NodeParts& node);

/// Saves what the jobs hold only in memory. Call it once they have ended.
base::Task<> save_what_jobs_hold(NodeParts& node);

}  // namespace server
