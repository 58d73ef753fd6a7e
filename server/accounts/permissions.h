#pragma once

#include <string>
#include <vector>

#include "db/users.h"
#include "sts/fields.h"

namespace server {

enum class Permission {
  kIssueCredit,
  // These three are what `vend` has beyond `sell`.
  kChooseTime,
  kChooseKey,
  kTakeCredit,
  kIssueEngineering,  ///< management, key change and meter test tokens
  kFetch,
  kVerify,
  kListKeys,
  kOperate,  ///< keys, licences and the TID lists
  kSeeTotals,
  kAudit,
  kKeepMeters,
  kListMeters,
  kSeeMeter,
  kHelp,  ///< the help desk's work
  kConfirmKeyChange,
  kManageUsers,
  kSeeApprovals,
  kDecideApprovals,  ///< some of them; each kind of change needs its own permission too
};

/// "sell", "vend", "engineer", "operate", "audit", "admin" and "support".
std::vector<std::string> role_names();

bool may(const db::User& user, Permission permission);

/// The roles that give it, as in "operate or audit".
std::string roles_for(Permission permission);

/// The most tokens that the user may have for one meter in a day. Empty for no limit.
std::optional<std::int64_t> meter_limit_of(const db::User& user);

/// These throw Refusal, naming what the user lacks.
void require(const db::User& user, Permission permission);
void require_supply_group(const db::User& user, sts::Sgc sgc);

}  // namespace server
