#pragma once

#include <map>
#include <set>

#include "db/approvals.h"
#include "db/users.h"

namespace server {

/// Who may be behind each account: its own user, and whoever alone made it or reset its password, directly or
/// through other such accounts. Two accounts are two people only if they have no holder in common.
class Holders {
 public:
  /// Takes the settings, the oldest first. A password that a second person approved starts the account
  /// afresh. One that was set from a shell adds nobody, since whoever has the database is beyond this rule.
  explicit Holders(const std::vector<db::PasswordSetting>& settings);

  /// Names someone who may be behind both accounts, if there is anyone.
  std::optional<std::string> shared_by(const std::string& one, const std::string& other) const;

  /// Whether two of these are administrators who could approve for each other. Disabled ones count, since
  /// one person can disable.
  bool has_two_administrators(const std::vector<db::User>& users) const;

 private:
  std::set<std::string> of(const std::string& account) const;

  std::map<std::string, std::set<std::string>> makers_;
};

}  // namespace server
