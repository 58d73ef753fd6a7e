#pragma once

#include <map>

#include "db/users.h"
#include "server/accounts/bucket.h"

namespace server {

/// Holds each user to its calls a minute, on this node.
class RateLimits {
 public:
  /// Counts a call that issues or verifies tokens, or throws Refusal, saying how long to wait.
  void admit(const db::User& user, base::Deadline now);

 private:
  std::map<int, Bucket> calls_;  ///< this is indexed by the user's id
};

}  // namespace server
