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
      {Permission::kIssueCredit, "issue credit", {"sell", "vend"}},
      {Permission::kChooseTime, "give flags, which choose a token's time", {"vend"}},
      {Permission::kChooseKey, "give newConfig, which moves a meter to another key or tariff", {"vend"}},
      {Permission::kTakeCredit, "issue an amount of zero or less", {"vend"}},
      {Permission::kIssueEngineering, "issue engineering tokens", {"engineer"}},
      {Permission::kFetch, "fetch results", {"sell", "vend", "engineer"}},
      {Permission::kVerify, "verify tokens", {"sell", "vend", "engineer", "audit"}},
      {Permission::kListKeys, "list keys", {"operate", "audit"}},
      {Permission::kOperate, "change keys, licences or TID lists", {"operate"}},
      {Permission::kSeeTotals, "see the totals of vends", {"operate", "audit"}},
      {Permission::kAudit, "read the ledger or the audit trail", {"audit"}},
      {Permission::kKeepMeters, "change or import meter records", {"operate"}},
      {Permission::kListMeters, "search or export meter records", {"operate", "audit"}},
      {Permission::kSeeMeter, "see a meter's record", {"operate", "audit", "support"}},
      {Permission::kHelp, "diagnose or reprint tokens, or see a meter's history", {"support", "audit"}},
      {Permission::kConfirmKeyChange,
       "confirm a key change",
       {"sell", "vend", "engineer", "operate", "support"}},
      {Permission::kManageUsers, "manage users", {"admin"}},
      {Permission::kSeeApprovals, "see requests for approval", {"operate", "audit", "admin"}},
      {Permission::kDecideApprovals, "approve or reject requests", {"operate", "admin"}},
  };
  return kRules;
}

const Rule& rule_for(Permission permission) {
  return *std::ranges::find(rules(), permission, &Rule::permission);
}

}  // namespace

std::vector<std::string> role_names() {
  return {"sell", "vend", "engineer", "operate", "audit", "admin", "support"};
}

bool may(const db::User& user, Permission permission) {
  return std::ranges::any_of(rule_for(permission).roles,
                             [&](const std::string& role) { return user.roles.contains(role); });
}

std::string roles_for(Permission permission) { return base::join(rule_for(permission).roles, " or "); }

std::optional<std::int64_t> meter_limit_of(const db::User& user) {
  constexpr std::int64_t kOfATill = 20;
  if (user.tokens_per_meter || !user.roles.contains("sell") || user.roles.contains("vend"))
    return user.tokens_per_meter;
  return kOfATill;
}

void require(const db::User& user, Permission permission) {
  if (may(user, permission)) return;
  throw sts::Refusal(sts::Fault::kPermission, "User {} may not {}. That needs the role {}.",
                     base::quote(user.name), rule_for(permission).purpose, roles_for(permission));
}

void require_supply_group(const db::User& user, sts::Sgc sgc) {
  if (user.supply_groups.empty() || user.supply_groups.contains(sgc.value())) return;
  throw sts::Refusal(sts::Fault::kPermission, "User {} is limited to other supply groups than sgc {}.",
                     base::quote(user.name), sgc.value());
}

}  // namespace server
