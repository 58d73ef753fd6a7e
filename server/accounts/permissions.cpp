#include "server/accounts/permissions.h"

#include <algorithm>

#include "base/text.h"
#include "sts/refusal.h"

namespace server {
namespace {

struct Rule {
  Permission permission;
  std::string_view purpose;
  std::vector<std::string> roles;  ///< any one will do
};

const std::vector<Rule>& rules() {
  static const std::vector<Rule> kRules{
      {Permission::kIssueCredit, "issue credit", {"vend"}},
      {Permission::kIssueEngineering, "issue engineering tokens", {"engineer"}},
      {Permission::kFetch, "fetch results", {"vend", "engineer"}},
      {Permission::kVerify, "verify tokens", {"vend", "engineer", "audit"}},
      {Permission::kListKeys, "list keys", {"operate", "audit"}},
      {Permission::kOperate, "change keys, licences or TID lists", {"operate"}},
      {Permission::kSeeTotals, "see the totals of vends", {"operate", "audit"}},
      {Permission::kAudit, "read the ledger or the audit trail", {"audit"}},
      {Permission::kManageUsers, "manage users", {"admin"}},
  };
  return kRules;
}

}  // namespace

std::vector<std::string> role_names() { return {"vend", "engineer", "operate", "audit", "admin"}; }

void require(const db::User& user, Permission permission) {
  const Rule& rule = *std::ranges::find(rules(), permission, &Rule::permission);
  if (std::ranges::any_of(rule.roles, [&](const std::string& role) { return user.roles.contains(role); }))
    return;
  throw sts::Refusal(sts::Fault::kPermission, "User {} may not {}. That needs the role {}.",
                     base::quote(user.name), rule.purpose, base::join(rule.roles, " or "));
}

void require_supply_group(const db::User& user, sts::Sgc sgc) {
  if (user.supply_groups.empty() || user.supply_groups.contains(sgc.value())) return;
  throw sts::Refusal(sts::Fault::kPermission, "User {} is limited to other supply groups than sgc {}.",
                     base::quote(user.name), sgc.value());
}

}  // namespace server
