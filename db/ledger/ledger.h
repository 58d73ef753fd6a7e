#pragma once

#include "db/database.h"
#include "db/ledger/rows.h"

namespace db {

struct LedgerQuery {
  std::optional<sts::MeterPan> meter;
  std::optional<std::string> message_id;
  std::optional<std::string> user;
  std::optional<base::UtcSecond> from;
  std::optional<base::UtcSecond> until;  ///< not included
  std::optional<std::string> before_id;  ///< the last id of the page before
  int limit = 100;
  std::optional<sts::Sgc> sgc;  ///< a group that the call named, as the meter's or as the one to move it to
  std::optional<Outcome> outcome;
  bool is_pending = false;  ///< finds only the entries that have no outcome yet
  std::set<int> scope;      ///< the supply groups that the user is limited to, if any
  std::optional<std::string> purpose;
  std::optional<std::string> reference;

  // These find the entries behind a report's figure, and so only issued ones.
  std::optional<sts::Sgc> final_sgc;
  std::optional<std::string> call;  ///< issueMseToken stands for issueSetControlToken too
  std::optional<std::int64_t> subclass;
  /// Either void or repeat. The period is then that in which the deduction counts.
  std::optional<std::string> deduction;
};

struct HourlyTotal {
  base::UtcSecond hour;
  std::string module;  ///< empty for requests that reached none
  std::int64_t issued = 0;
  std::int64_t charged = 0;
  std::int64_t refused = 0;
};

/// The ledger as people read it.
class Ledger {
 public:
  explicit Ledger(Database& database) : database_(database) {}

  /// Finds a page of entries, the newest first.
  base::Task<std::vector<LedgerEntry>> search(const LedgerQuery& query);

  /// Voids an issued entry, and audits that with `detail`. Returns false if it is voided already, or is gone.
  base::Task<bool> add_void(const std::string& id, const Void& voided, const std::string& detail);

  /// Counts the requests of the last hours, the oldest first. Within a scope it reads each, and so is slower.
  base::Task<std::vector<HourlyTotal>> totals(int hours, const std::set<int>& scope);

  /// Forgets the used TIDs of the meters whose PAN matches digits, `?` and `*`, and returns those meters.
  base::Task<std::vector<sts::MeterPan>> forget_tids(const std::string& pattern, const std::set<int>& scope);

 private:
  Database& database_;
};

}  // namespace db
