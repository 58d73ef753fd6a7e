#pragma once

#include <string>
#include <vector>

#include "db/users.h"
#include "sts/fields.h"

namespace server {

enum class Permission {
  kIssueCredit,
  kIssueEngineering,  ///< management, key change and meter test tokens
  kFetch,
  kVerify,
  kListKeys,
  kOperate,  ///< keys, licences and the TID lists
  kSeeTotals,
  kAudit,
  kManageUsers,
};

/// "vend", "engineer", "operate", "audit" and "admin".
std::vector<std::string> role_names();

/// These throw Refusal, naming what the user lacks.
void require(const db::User& user, Permission permission);
void require_supply_group(const db::User& user, sts::Sgc sgc);

}  // namespace server
