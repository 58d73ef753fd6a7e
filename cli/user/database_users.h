#pragma once

#include "cli/database_option.h"
#include "config/settings.h"
#include "db/approvals.h"
#include "server/accounts/user_admin.h"

namespace cli {

/// The users in the database itself, whose schema is known to be ours. A shell is nobody's account, so what
/// it asked for could be approved by the same person. Where a second person is needed, it may therefore only
/// make the changes that never wait, and add administrators until there are two.
class DatabaseUsers {
 public:
  explicit DatabaseUsers(const DatabaseOption& option);

  db::User add(const std::string& name, const server::UserChange& change);
  db::User change(const std::string& name, const server::UserChange& change);
  std::vector<db::User> list() { return base::run_loop(admin_.list()); }

  int least_password_length() const { return settings_.sign_in.least_password_length; }

 private:
  bool needs_approval();

  config::Settings settings_;  ///< the defaults, without --config
  db::Database database_;
  db::UserStore store_{database_};
  db::ApprovalStore approvals_{database_};
  server::PasswordHasher hasher_{1};
  server::UserAdmin admin_{store_, hasher_, least_password_length()};
};

}  // namespace cli
