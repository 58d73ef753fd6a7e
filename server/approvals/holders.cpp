#include "server/approvals/holders.h"

#include "server/accounts/permissions.h"
#include "server/accounts/user_admin.h"

namespace server {

Holders::Holders(const std::vector<db::PasswordSetting>& settings) {
  for (const db::PasswordSetting& setting : settings) {
    if (setting.was_approved) {
      makers_.erase(setting.user);
    } else if (is_user_name(setting.actor)) {
      std::set<std::string> makers = of(setting.actor);
      makers_[setting.user].merge(makers);
    }
  }
}

std::optional<std::string> Holders::shared_by(const std::string& one, const std::string& other) const {
  const std::set<std::string> of_one = of(one);
  const std::set<std::string> of_other = of(other);
  if (of_other.contains(one)) return one;
  if (of_one.contains(other)) return other;
  for (const std::string& holder : of_one) {
    if (of_other.contains(holder)) return holder;
  }
  return std::nullopt;
}

bool Holders::has_two_administrators(const std::vector<db::User>& users) const {
  std::vector<std::string> earlier;
  for (const db::User& user : users) {
    if (!may(user, Permission::kManageUsers)) continue;
    for (const std::string& other : earlier) {
      if (!shared_by(user.name, other)) return true;
    }
    earlier.push_back(user.name);
  }
  return false;
}

std::set<std::string> Holders::of(const std::string& account) const {
  const auto found = makers_.find(account);
  std::set<std::string> holders = found == makers_.end() ? std::set<std::string>() : found->second;
  holders.insert(account);
  return holders;
}

}  // namespace server
