#pragma once

#include <string>
#include <vector>

#include "db/users.h"

namespace server {

enum class Permission {
  kIssueCredit,
  // These three are what `vend` has beyond `sell`.
  kChooseTime,
  kChooseKey,
  kTakeCredit,
  kIssueEngineering,  ///< management, key change and meter test tokens
  kFetch,
  kUseTill,
  kVerify,
  kListKeys,
  kOperate,  ///< keys, licences and the TID lists
  kSeeStatus,
  kSeeTotals,
  kReport,
  kFeed,
  kAudit,
  kAmendBooks,  ///< voids, and imports of earlier sales
  kKeepMeters,
  kListMeters,
  kSeeMeter,
  kHelp,  ///< the help desk's work
  kConfirmKeyChange,
  kConfirmAnyKeyChange,  ///< all of a meter's at once, whoever printed them
  kManageUsers,
  kSeeApprovals,
  kDecideApprovals,  ///< some of them; each kind of change needs its own permission too
};

struct Role {
  std::string_view name;
  std::string_view purpose;  ///< the console shows this to an administrator
};

const std::vector<Role>& roles();
std::vector<std::string> role_names();

/// Finds a permission by a name such as "issue-credit". Throws std::logic_error if there is none.
Permission permission_named(std::string_view name);

/// The roles of which any one gives the permission.
const std::vector<std::string>& roles_with(Permission permission);

bool may(const db::User& user, Permission permission);

/// Puts roles_with() into words, as in "operate or audit".
std::string roles_for(Permission permission);

/// The most tokens that the user may have for one meter in a day. Empty for no limit.
std::optional<std::int64_t> meter_limit_of(const db::User& user);

/// Puts a purpose that a person typed in lower case. Throws Refusal for one that does not exist.
std::string checked_purpose(std::string_view typed);
/// The purpose of a user's call, which is its default unless it gives one. Throws Refusal unless the user may
/// have it.
std::string purpose_for(const db::User& user, const std::optional<std::string>& given);

/// Throws Refusal, naming the roles, unless the user has the permission.
void require(const db::User& user, Permission permission);

}  // namespace server
