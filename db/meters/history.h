#pragma once

#include "db/database.h"
#include "db/ledger/imports.h"
#include "db/ledger/rows.h"

namespace db {

/// The ledger as one user of the help desk reads it: by meter, by token and by entry. Lists have the newest
/// first.
class MeterHistory {
 public:
  /// Where a page begins. If both are empty, that is with the newest entry of all.
  struct Start {
    std::optional<std::string> before_id;
    std::optional<std::string> at_id;
  };

  /// `scope` has the supply groups that the user is limited to, if any.
  MeterHistory(Database& database, std::set<int> scope) : database_(database), scope_(std::move(scope)) {}

  // These four find only entries in scope.
  base::Task<std::vector<LedgerEntry>> of_meter(const sts::MeterPan& pan, const Start& start, int limit);
  base::Task<std::vector<LedgerEntry>> with_message_id(const std::string& message_id,
                                                       bool or_reference = false);
  base::Task<std::optional<LedgerEntry>> find(const std::string& id);
  base::Task<std::vector<ImportedSale>> imported_for(const sts::MeterPan& pan, int limit);

  // These also find entries that are out of scope: a diagnosis must know of them.
  base::Task<std::vector<LedgerEntry>> issued_to(const sts::MeterPan& pan, int limit);
  /// Finds a few of the entries that have this token. Several can: a key change set is the same each time.
  base::Task<std::vector<LedgerEntry>> with_token(const sts::Token& token);
  base::Task<std::vector<ImportedSale>> imported_with(const sts::Token& token);
  /// Finds an imported sale that came without its digits, and whose token may bear this minute.
  base::Task<std::optional<ImportedSale>> imported_at(const sts::MeterPan& pan, base::UtcMinute minute);

 private:
  Database& database_;
  std::set<int> scope_;
};

}  // namespace db
