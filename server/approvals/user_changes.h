#pragma once

#include "server/accounts/user_admin.h"
#include "server/approvals/approvals.h"

// An administrator's changes to users, which wait where a second person is needed.

namespace server {

struct Services;

std::vector<ChangeKind> user_change_kinds(const Services& services);

base::Task<Submitted> submit_new_user(const Services& services, const db::User& caller,
                                      const std::string& name, const UserChange& change);

/// What never waits is done at once, even if the rest must wait. `result` is the user as it now is.
base::Task<Submitted> submit_user_change(const Services& services, const db::User& caller,
                                         const std::string& name, const UserChange& change);

}  // namespace server
