#pragma once

#include "db/audit.h"
#include "db/users.h"

namespace server {

/// Puts sign-ins, and reads that show tokens, in the audit trail.
class AccessLog {
 public:
  explicit AccessLog(db::Database& database) : audit_(database) {}

  /// Await it before the tokens are sent: if it throws, they must not be. `action` is such as "ledger
  /// exported".
  base::Task<> note_read(const db::User& user, std::string_view address, std::string action,
                         std::string subject, std::string detail = "") {
    detail += (detail.empty() ? "from " : "; from ") + std::string(address);
    co_await audit_.add(user.name, std::move(action), std::move(subject), std::move(detail));
  }

  /// A background job, which is called each second and when the node stops.
  base::Task<> save(bool /*is_stopping*/) { co_return; }

 private:
  db::AuditStore audit_;
};

}  // namespace server
