#pragma once

#include <set>

#include "base/json.h"
#include "db/database.h"
#include "db/purposes.h"

namespace db {

/// The most credit that a user may issue, in transfer units. Empty for no limit.
struct CreditLimit {
  std::optional<std::int64_t> per_token;
  std::optional<std::int64_t> per_day;  ///< a day of UTC
};

struct User {
  int id = 0;
  std::string name;
  std::string password_hash;
  int revision = 0;
  int epoch = 0;  ///< an access token holds while this is what it was at the sign-in
  std::set<std::string, std::less<>> roles;
  bool disabled = false;
  bool safe_replay = false;
  std::set<int> supply_groups;  ///< empty for all
  CreditLimit units;
  CreditLimit currency;
  /// The limit for a day of UTC. Empty means the default of the user's roles.
  std::optional<std::int64_t> tokens_per_meter;
  std::optional<std::int64_t> calls_per_minute;  ///< the limit on each node; empty means none
  std::string default_purpose{kSale};
  std::set<std::string, std::less<>> purposes;  ///< those that the user may give; empty for all
};

/// The supply groups that something concerns. An empty set is for none. No set is for all, or for not known.
using SupplyGroups = std::optional<std::set<int>>;

SupplyGroups read_supply_groups(const Row& row, const char* column);

/// What the audit trail is to say of a change to a user.
struct UserAudit {
  std::string actor;
  std::string detail;
  bool is_approved = false;  ///< whether a second person agreed
  base::Json changes;        ///< as in an AuditEntry
};

struct AccessToken {
  std::string sha256;  ///< the digest is in hex
  int user_id = 0;
  int epoch = 0;
  std::chrono::milliseconds life{0};  ///< the life is counted from now, by the database's clock
  base::UtcSecond read_at;            ///< what that clock showed, if the token was read
};

/// Users and their access tokens. Unit tests replace what is virtual.
class UserStore {
 public:
  explicit UserStore(Database& database) : database_(database) {}
  virtual ~UserStore() = default;

  virtual base::Task<std::vector<User>> list();
  virtual base::Task<std::optional<User>> find(const std::string& name);

  // These two write the audit entry in the same commit, and note who set another user's password.
  /// Returns false if the name is taken.
  base::Task<bool> add(const User& user, const UserAudit& audit);
  /// Returns the user as it is now stored, or nothing if it has been changed since it was read.
  base::Task<std::optional<User>> replace(const User& user, const UserAudit& audit);
  /// Whether some node has said that changes need a second person.
  base::Task<bool> need_approval();

  base::Task<> add_tokens(const std::vector<AccessToken*>& tokens);
  /// Finds those of these tokens that hold or have only expired, with their users as they are now.
  base::Task<std::vector<std::pair<AccessToken, User>>> find_tokens(const std::set<std::string>& sha256s);
  base::Task<> remove_token(const std::string& sha256);

 private:
  Database& database_;
};

}  // namespace db
