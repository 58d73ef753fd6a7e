#pragma once

#include "db/users.h"
#include "server/services.h"

namespace server {

/// Forgets the used TIDs of the meters whose PAN matches, and returns their DRNs. Only in compliance-test
/// mode, since it breaks the promise that no TID repeats. Throws Refusal.
base::Task<std::vector<std::string>> reset_tids(const Services& services, const db::User& user,
                                                const std::string& pattern);

}  // namespace server
