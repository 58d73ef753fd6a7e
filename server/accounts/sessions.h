#pragma once

#include <map>
#include <memory>
#include <set>
#include <unordered_map>

#include "base/async/batcher.h"
#include "base/bytes.h"
#include "db/users.h"
#include "server/accounts/access_log.h"
#include "server/accounts/passwords.h"
#include "server/accounts/throttle.h"

namespace server {

/// The user behind a call, as it was at most a second ago.
using Caller = std::shared_ptr<const db::User>;

struct Credentials {
  std::string username;
  std::string password;
  std::string address;
};

/// Signing in, and checking access tokens. Its calls throw Refusal.
class Sessions {
 public:
  /// `most_skew` is how far the database's clock may be from the node's.
  Sessions(db::UserStore& store, PasswordHasher& hasher, AccessLog& access, std::chrono::seconds most_skew);

  /// Returns an access token that every node accepts for `life`.
  base::Task<std::string> sign_in(const Credentials& credentials, std::chrono::seconds life);
  base::Task<Caller> authenticate(const std::string& access_token);
  base::Task<> sign_out(const std::string& access_token);

  /// Drops what was lately read of users and tokens, so that a change takes effect on this node at once.
  void forget();

 private:
  struct Session {
    std::string sha256;
    Caller caller;  ///< null if the token does not hold
    base::Deadline expires;
    /// The database's clock is so far ahead that its word on the expiry is worth nothing.
    bool is_database_ahead = false;
  };

  /// What was read from the database since `since`. It is dropped whole, which also bounds its size.
  struct Recent {
    base::Deadline since = base::Clock::now();
    std::unordered_map<std::string, Session> sessions;
    std::unordered_map<std::string, Caller> users;
  };

  std::shared_ptr<Recent> recent();
  base::Task<Caller> find_user(const std::string& name);
  base::Task<> look_up(std::vector<Session*>& batch);
  base::Task<Caller> check_password(const Credentials& credentials);
  base::Task<bool> matches(const Caller& user, const Credentials& credentials);

  db::UserStore& store_;
  PasswordHasher& hasher_;
  AccessLog& access_;
  std::chrono::seconds most_skew_;
  Throttle throttle_;
  std::shared_ptr<Recent> recent_;
  base::Batcher<Session> lookups_;
  base::Batcher<db::AccessToken> new_tokens_;

  /// Some clients sign in for every vend. So that they need no Argon2 each time, a quick digest of each
  /// user's last good password stays in memory, under a secret that is never stored.
  std::string secret_;
  std::map<int, base::Bytes> good_passwords_;

  std::set<std::string> signing_in_;  ///< an address and a name; each such pair has one hash made at a time
  base::Event sign_in_ended_;
};

}  // namespace server
