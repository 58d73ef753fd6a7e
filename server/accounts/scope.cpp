#include "server/accounts/scope.h"

#include <algorithm>

#include "base/text.h"
#include "sts/refusal.h"

namespace server {

const std::set<int>& Scope::groups() const {
  static const std::set<int> kNoLimit;
  return user_ == nullptr ? kNoLimit : user_->supply_groups;
}

bool Scope::covers(const db::SupplyGroups& concerned) const {
  return !is_limited() || (concerned && std::ranges::includes(groups(), *concerned));
}

void Scope::require(sts::Sgc sgc) const {
  if (covers(sgc)) return;
  throw sts::Refusal(sts::Fault::kPermission, "User {} is limited to other supply groups than sgc {}.",
                     base::quote(user_->name), sgc.value());
}

void Scope::require(const db::SupplyGroups& concerned, std::string_view what) const {
  if (covers(concerned)) return;
  throw sts::Refusal(sts::Fault::kPermission, "{} goes beyond the supply groups to which user {} is limited.",
                     what, base::quote(user_->name));
}

std::set<int> Scope::narrowed_to(std::optional<sts::Sgc> asked) const {
  if (!asked) return groups();
  require(*asked);
  return {asked->value()};
}

db::SupplyGroups groups_of(const db::User& account) {
  return account.supply_groups.empty() ? std::nullopt : db::SupplyGroups(account.supply_groups);
}

}  // namespace server
