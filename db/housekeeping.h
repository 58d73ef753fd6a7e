#pragma once

#include <set>

#include "db/database.h"

namespace db {

struct Retention {
  std::optional<int> tid_days = 90;  ///< empty to keep all
  std::optional<int> ledger_days;
};

/// Settles what dead nodes left, and prunes what is old. Every node runs it; none minds the others.
class Housekeeping {
 public:
  Housekeeping(Database& database, Retention retention) : database_(database), retention_(retention) {}

  /// Does a bounded amount of work. True if more is waiting.
  base::Task<bool> step();

 private:
  base::Task<> settle_if_a_node_left();
  base::Task<bool> prune_sign_ins();
  base::Task<bool> prune_ledger(int days);
  base::Task<bool> prune_tids(int days);

  Database& database_;
  Retention retention_;
  std::set<std::string> nodes_;
  int settles_due_ = 2;  ///< two, since settle() spares everyone just after the database has started

  /// A pass over used_tids: what to delete, and the next page of the table to look at.
  std::optional<std::int64_t> prune_before_minute_;
  std::int64_t next_page_ = 0;
};

}  // namespace db
