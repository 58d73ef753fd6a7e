#pragma once

#include <map>

#include "db/database.h"
#include "db/ledger/readiness.h"

namespace db {

/// A background job: clears up after nodes that have stopped or gone silent. Every node runs it.
class NodeWatch {
 public:
  NodeWatch(Database& database, const Readiness& readiness, const Clock& clock, const Deadlines& deadlines)
      : database_(database), readiness_(readiness), clock_(clock), deadlines_(deadlines) {}

  base::Task<> step();

 private:
  struct Heard {
    std::int64_t beats = 0;
    base::Deadline at;  ///< when `beats` last rose
    bool is_connected = false;
  };

  /// Returns true if a node has gone since the last step.
  base::Task<bool> remove_silent_nodes();
  base::Task<> settle();

  Database& database_;
  const Readiness& readiness_;
  const Clock& clock_;
  Deadlines deadlines_;
  std::map<std::string, Heard> nodes_;
  base::Deadline stepped_at_;
  int settles_due_ = kSettlesInARow;

  /// It settles more than once, since settle() spares everyone just after the database has started.
  static constexpr int kSettlesInARow = 4;
};

}  // namespace db
