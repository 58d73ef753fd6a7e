#pragma once

#include "base/async/batcher.h"
#include "db/audit.h"
#include "db/users.h"
#include "server/accounts/sign_in_counts.h"

namespace server {

/// Puts sign-ins, and reads that show tokens, in the audit trail. Calls that come together share a commit.
class AccessLog {
 public:
  explicit AccessLog(db::Database& database);
  virtual ~AccessLog() = default;

  /// Records a read, such as "ledger exported". If this throws, the tokens must not be sent. Unit tests
  /// replace it.
  virtual base::Task<> note_read(const db::User& user, std::string_view address, std::string action,
                                 std::string subject, std::string detail = "");

  /// Records a sign-in, before its access token is sent. A user's first from an address is then durable.
  /// Those that repeat it are counted, since some clients sign in for every vend.
  base::Task<> note_sign_in(const db::User& user, const std::string& address);

  /// Only counts a failed sign-in, so a stranger can cause few writes. `user` is null if the name is not
  /// known to be a user's: it may be a password in the wrong field, and is not kept.
  void note_failure(const db::User* user, const std::string& address, std::string cause);

  /// A background job, which is called each second and when the node stops. It saves the counts that are due.
  base::Task<> save(bool is_stopping);

 private:
  db::AuditStore audit_;
  base::Batcher<db::AuditEntry> entries_;
  SignInCounts counts_;
};

}  // namespace server
