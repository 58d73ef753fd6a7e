#pragma once

#include "db/users.h"
#include "server/accounts/passwords.h"
#include "server/approvals/gate.h"

namespace server {

/// Whether the name is 1 to 64 letters, digits and . _ @ -, beginning with a letter or a digit.
bool is_user_name(std::string_view name);

/// Puts roles that a person typed in lower case. Throws Refusal for one that does not exist.
std::set<std::string, std::less<>> checked_roles(const std::vector<std::string>& names);

/// What to set in a user. What is empty stays as it is.
struct UserChange {
  using Limit = std::optional<std::optional<std::int64_t>>;  ///< set to empty for no limit

  std::optional<std::string> password;
  std::optional<std::vector<std::string>> roles;
  std::optional<bool> disabled;
  std::optional<bool> safe_replay;
  std::optional<std::vector<std::int64_t>> supply_groups;
  Limit units_per_token;
  Limit units_per_day;
  Limit currency_per_token;
  Limit currency_per_day;
  Limit tokens_per_meter;  ///< set to empty for the default of the roles
  Limit calls_per_minute;
  std::optional<std::vector<std::string>> purposes;  ///< set to empty for all
  std::optional<std::string> default_purpose;
  std::optional<std::string> password_hash;  ///< this may be given in place of `password`
  std::optional<std::int64_t> revision;      ///< if given, the change is refused unless the user still has it
};

/// A change, split into what is done at once and what waits for a second person. What would change nothing is
/// in neither part.
struct SplitChange {
  db::User user;
  std::optional<UserChange> at_once;  ///< disabling, safe replay, and the actor's own password
  std::optional<UserChange> waiting;
  db::SupplyGroups supply_groups;  ///< the groups that the whole change concerns
};

/// Adds and changes users, and records who did. The caller checks that `actor` may. Throws Refusal.
class UserAdmin {
 public:
  UserAdmin(db::UserStore& store, PasswordHasher& hasher, int least_password_length)
      : store_(store), hasher_(hasher), least_password_length_(least_password_length) {}

  base::Task<std::vector<db::User>> list(Scope scope = {});
  base::Task<db::User> add(const std::string& actor, const std::string& name, const UserChange& change,
                           const Gate& gate);
  base::Task<db::User> change(const std::string& actor, const std::string& name, const UserChange& change,
                              const Gate& gate);

  /// Checks all of the change, and makes none of it.
  base::Task<SplitChange> split(const std::string& actor, const std::string& name, const UserChange& change);
  /// Checks the change's password, and replaces it by its hash.
  base::Task<UserChange> with_hash(UserChange change);

  /// Makes the user be there, enabled, with this password and these roles. Changes only what differs, so
  /// that its sign-ins last. It is refused where a second person is needed.
  base::Task<> ensure(const std::string& actor, const std::string& name, const std::string& password,
                      const std::vector<std::string>& roles);

 private:
  /// Finds the user to which a change is to be made.
  base::Task<db::User> find(const std::string& name, const UserChange& change);

  db::UserStore& store_;
  PasswordHasher& hasher_;
  int least_password_length_;
};

}  // namespace server
