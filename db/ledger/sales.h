#pragma once

#include <memory>

#include "db/database.h"

namespace db {

/// The shortest block of time that the totals of sales have.
using Quarter = std::chrono::duration<std::int64_t, std::ratio<900>>;

struct SalesQuery {
  std::string time_zone;  ///< one of SalesStore::time_zones()
  bool is_monthly = false;
  base::UtcSecond from;
  base::UtcSecond until;  ///< not included
  std::optional<std::string> user;
  std::set<int> supply_groups;  ///< empty for all
  bool splits_users = true;
  bool splits_supply_groups = true;
  int limit = 0;
  std::optional<std::string> purpose;
  bool splits_purposes = false;
  /// Counts the imported sales in place of the ledger's, with their source as the user.
  bool is_of_imports = false;
};

/// What is taken off a total in its period, by count and by amount, and the amount that is left.
struct Deductions {
  std::int64_t voids = 0;
  std::string voided;
  std::int64_t repeats = 0;
  std::string repeated;
  std::string net;
};

/// The issued requests of one kind.
struct SalesTotal {
  std::string period;  ///< such as 2026-03-02 or 2026-03; empty in the total of all periods
  std::optional<std::string> user;
  std::optional<std::int64_t> sgc;
  std::string_view call;  ///< static; empty for imported sales whose list did not say what they were
  std::optional<std::int64_t> subclass;  ///< only credit and management tokens have one
  std::int64_t count = 0;
  std::string amount;  ///< the credit in a receipt's units; it is decimal text, since it can pass 128 bits
  std::string_view purpose;  ///< one of kPurposes, or empty for all
  /// Null if nothing is taken off, which keeps a report of many rows small.
  std::shared_ptr<const Deductions> taken_off;

  Deductions deductions() const;
};

/// Reads a row's figures, but not what is taken off them.
SalesTotal read_sales_total(const Row& row);

/// Sales as reports read them: from `sales_totals`, and from the ledger where that has not come yet.
class SalesStore {
 public:
  explicit SalesStore(Database& database) : database_(database) {}

  base::Task<std::vector<std::string>> time_zones();

  /// Today's date in a zone, by the clock that dates the ledger.
  base::Task<std::chrono::local_days> today(const std::string& zone);

  /// When a zone's clocks first show this time, or jump past it.
  base::Task<base::UtcSecond> moment_of(std::chrono::local_seconds time, const std::string& zone);

  /// Returns the totals of all periods, then the rest in order of period, user, supply group, purpose and
  /// kind. The totals are exact unless `from` or `until` lies within a quarter that has lost sales.
  base::Task<std::vector<SalesTotal>> totals(const SalesQuery& query);

  /// Whether the ledger has been pruned of any sale in the quarter of an hour around a moment.
  base::Task<bool> has_lost_sales(base::UtcSecond moment);

 private:
  Database& database_;
};

}  // namespace db
