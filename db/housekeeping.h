#pragma once

#include <set>

#include "db/database.h"

namespace db {

/// Settles what dead nodes left, and prunes what is old. Every node runs it; none minds the others.
class Housekeeping {
 public:
  /// Without a number of days, all are kept.
  Housekeeping(Database& database, std::optional<int> tid_days, std::optional<int> ledger_days)
      : database_(database), tid_days_(tid_days), ledger_days_(ledger_days) {}

  /// Does a bounded amount of work. True if more is waiting.
  base::Task<bool> step();

 private:
  base::Task<> settle_if_a_node_left();
  base::Task<bool> prune_sign_ins();
  base::Task<bool> prune_ledger(int days);
  base::Task<bool> prune_tids(int days);

  Database& database_;
  std::optional<int> tid_days_;
  std::optional<int> ledger_days_;
  std::set<std::string> nodes_;
  int settles_due_ = 2;  ///< two, since settle() spares everyone just after the database has started

  /// A pass over used_tids: what to delete, and the next page of the table to look at.
  std::optional<std::int64_t> prune_before_minute_;
  std::int64_t next_page_ = 0;
};

}  // namespace db
