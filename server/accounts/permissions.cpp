#include "server/accounts/permissions.h"

#include <algorithm>

#include "base/text.h"
#include "sts/refusal.h"

namespace server {
namespace {

struct Rule {
  Permission permission;
  std::string_view name;  ///< in the table of routes
  std::string_view purpose;
  std::vector<std::string> roles;  ///< any one will do
};

const std::vector<Rule>& rules() {
  static const std::vector<Rule> kRules{
      {Permission::kIssueCredit, "issue-credit", "issue credit", {"sell", "vend"}},
      {Permission::kChooseTime, "choose-time", "give flags, which choose a token's time", {"vend"}},
      {Permission::kChooseKey,
       "choose-key",
       "give newConfig, which moves a meter to another key or tariff",
       {"vend"}},
      {Permission::kTakeCredit, "take-credit", "issue an amount of zero or less", {"vend"}},
      {Permission::kIssueEngineering, "issue-engineering", "issue engineering tokens", {"engineer"}},
      {Permission::kFetch, "fetch", "fetch results", {"sell", "vend", "engineer"}},
      {Permission::kUseTill, "use-till", "use a till", {"sell", "vend", "engineer"}},
      {Permission::kVerify, "verify", "verify tokens", {"sell", "vend", "engineer", "audit"}},
      {Permission::kListKeys, "list-keys", "list keys", {"operate", "audit"}},
      {Permission::kOperate, "operate", "change keys, licences or TID lists", {"operate"}},
      {Permission::kSeeStatus,
       "see-status",
       "see the status",
       {"sell", "vend", "engineer", "operate", "audit", "admin", "support"}},
      {Permission::kSeeTotals, "see-totals", "see the totals of vends", {"operate", "audit"}},
      {Permission::kReport, "report", "see reports", {"operate", "audit", "report"}},
      {Permission::kFeed, "feed", "read the feed", {"audit", "report"}},
      {Permission::kAmendBooks, "amend-books", "void or import sales", {"operate"}},
      {Permission::kAudit, "audit", "read the ledger or the audit trail", {"audit"}},
      {Permission::kKeepMeters, "keep-meters", "change or import meter records", {"operate"}},
      {Permission::kListMeters, "list-meters", "search or export meter records", {"operate", "audit"}},
      {Permission::kSeeMeter, "see-meter", "see a meter's record", {"operate", "audit", "support"}},
      {Permission::kHelp,
       "help",
       "diagnose or reprint tokens, or see a meter's history",
       {"support", "audit"}},
      {Permission::kConfirmKeyChange,
       "confirm-key-change",
       "confirm a key change",
       {"sell", "vend", "engineer", "operate", "support"}},
      {Permission::kConfirmAnyKeyChange,
       "confirm-any-key-change",
       "confirm every key change of a meter",
       {"operate", "support"}},
      {Permission::kManageUsers, "manage-users", "manage users", {"admin"}},
      {Permission::kSeeApprovals,
       "see-approvals",
       "see requests for approval",
       {"operate", "audit", "admin"}},
      {Permission::kDecideApprovals, "decide-approvals", "approve or reject requests", {"operate", "admin"}},
  };
  return kRules;
}

const Rule& rule_for(Permission permission) {
  return *std::ranges::find(rules(), permission, &Rule::permission);
}

}  // namespace

const std::vector<Role>& roles() {
  static const std::vector<Role> kRoles{
      {"sell", "sells credit at the present time; the best choice for a till"},
      {"vend", "also dates tokens, takes credit back and changes tariffs"},
      {"engineer", "issues key change and management tokens"},
      {"operate", "loads keys and licences, and voids sales"},
      {"audit", "reads the ledger and the audit trail"},
      {"admin", "manages users"},
      {"support", "explains rejected tokens and reprints them, but exports nothing"},
      {"report", "reads the reports and the feed, which have no tokens"},
  };
  return kRoles;
}

std::vector<std::string> role_names() {
  std::vector<std::string> names;
  for (const Role& role : roles()) names.emplace_back(role.name);
  return names;
}

Permission permission_named(std::string_view name) {
  const auto rule = std::ranges::find(rules(), name, &Rule::name);
  if (rule == rules().end()) throw std::logic_error("There is no permission " + std::string(name));
  return rule->permission;
}

const std::vector<std::string>& roles_with(Permission permission) { return rule_for(permission).roles; }

bool may(const db::User& user, Permission permission) {
  if (permission == Permission::kSeeStatus && user.roles.empty()) return true;  // such as a monitor's user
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

std::string checked_purpose(std::string_view typed) {
  std::string purpose = base::to_lower(base::trim(typed));
  if (std::ranges::count(db::kPurposes, purpose) > 0) return purpose;
  throw sts::Refusal(sts::Fault::kParamRange, "purpose is {}; give sale, grant, replacement or test.",
                     base::quote(typed));
}

std::string purpose_for(const db::User& user, const std::optional<std::string>& given) {
  if (!given) return user.default_purpose;
  std::string purpose = checked_purpose(*given);
  if (user.purposes.empty() || user.purposes.contains(purpose)) return purpose;
  throw sts::Refusal(sts::Fault::kPermission, "User {} may not issue for the purpose {}, only for {}.",
                     base::quote(user.name), purpose,
                     base::join({user.purposes.begin(), user.purposes.end()}, " or "));
}

void require(const db::User& user, Permission permission) {
  if (may(user, permission)) return;
  throw sts::Refusal(sts::Fault::kPermission, "User {} may not {}. That needs the role {}.",
                     base::quote(user.name), rule_for(permission).purpose, roles_for(permission));
}

}  // namespace server
