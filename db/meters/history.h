#pragma once

#include "db/database.h"
#include "db/ledger/records.h"

namespace db {

/// The ledger as the help desk reads it: by meter, by token and by entry. Lists have the newest first.
class MeterHistory {
 public:
  explicit MeterHistory(Database& database) : database_(database) {}

  base::Task<std::vector<LedgerEntry>> of_meter(const sts::MeterPan& pan,
                                                const std::optional<std::string>& before_id, int limit);
  /// The same, of only those that have tokens.
  base::Task<std::vector<LedgerEntry>> issued_to(const sts::MeterPan& pan, int limit);
  /// A few of the entries that have this token. Several can: a key change set is the same each time.
  base::Task<std::vector<LedgerEntry>> with_token(const sts::Token& token);
  base::Task<std::vector<LedgerEntry>> with_message_id(const std::string& message_id);
  base::Task<std::optional<LedgerEntry>> find(const std::string& id);

 private:
  Database& database_;
};

}  // namespace db
