#pragma once

#include "db/audit.h"

namespace server {

/// A change that cannot be undone, announced in the audit trail before it is made. If the database or the
/// node fails before its end is recorded, the announcement stays as the record.
class Intent {
 public:
  /// Records "`change` begun", where `change` is such as "key deletion". If this throws, make no change.
  static base::Task<Intent> announce(db::AuditStore& audit, std::string actor, std::string change,
                                     std::string subject, std::string detail);

  /// Awaits the work. If the work throws, records the failure and passes the exception on.
  template <class Result>
  base::Task<Result> carry_out(base::Task<Result> work) const {
    base::Expected<Result> ended = co_await base::catching(std::move(work));
    std::exception_ptr failure;
    try {
      co_return ended.take();
    } catch (...) {
      failure = std::current_exception();
    }
    co_await record_failure(failure);
    std::rethrow_exception(failure);
  }

  /// Records how the change ended. It has been made, so a database that fails now fails no call.
  base::Task<> conclude(std::string action, std::string detail) const;

 private:
  Intent(db::AuditStore& audit, db::AuditEntry entry) : audit_(&audit), entry_(std::move(entry)) {}

  base::Task<> record_failure(std::exception_ptr failure) const;

  db::AuditStore* audit_;
  db::AuditEntry entry_;  ///< its action names the change
};

}  // namespace server
