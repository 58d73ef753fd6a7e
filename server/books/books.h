#pragma once

#include "config/settings.h"
#include "db/ledger/ledger.h"
#include "server/accounts/access_log.h"
#include "server/pages.h"

namespace server {

/// The ledger and the audit trail, as people search and export them. Each call keeps to the user's scope,
/// notes in the audit trail any tokens that it shows, and throws Refusal.
class Books {
 public:
  Books(const config::Settings& settings, db::Database& for_calls, db::Database& for_reports,
        AccessLog& access)
      : is_compliance_test_(settings.vending.compliance_test_mode),
        ledger_(for_reports),
        audit_(for_calls),
        slow_audit_(for_reports),
        access_(access) {}

  base::Task<Page<db::LedgerEntry>> search(const db::User& user, std::string_view address,
                                           db::LedgerQuery query);
  /// Finds all that a search would, however much that is.
  base::Task<Pages<db::LedgerEntry>> search_all(const db::User& user, std::string_view address,
                                                db::LedgerQuery query);
  base::Task<std::vector<db::HourlyTotal>> totals(const db::User& user, int hours);
  base::Task<Page<db::AuditEntry>> audit_trail(const db::User& user, db::AuditFilter filter);

  /// Forgets the used TIDs of the meters whose PAN matches, and returns their DRNs. That breaks the promise
  /// that no TID repeats, so it needs compliance-test mode. Checks the user's role.
  base::Task<std::vector<std::string>> reset_tids(const db::User& user, const std::string& pattern);

 private:
  bool is_compliance_test_;
  db::Ledger ledger_;
  db::AuditStore audit_;
  db::AuditStore slow_audit_;  ///< serves a limited user, whose search may pass over many entries
  AccessLog& access_;
};

}  // namespace server
