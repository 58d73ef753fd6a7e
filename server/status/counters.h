#pragma once

#include <map>

#include "db/ledger/counters.h"
#include "hsm_driver/pool/pool.h"

namespace server {

/// Keeps readings of the modules' transaction counters, and holds them against the ledger.
class Counters {
 public:
  Counters(hsm::Pool& pool, db::CounterStore store, db::CounterStore for_reports)
      : pool_(pool), store_(store), reports_(for_reports) {}

  /// Reads and stores a module's counter. Returns false if the module is not ready, or the reading cannot be
  /// dated.
  base::Task<bool> take_reading(hsm::ModuleQueue& module, bool after_licence);

  /// Reads each module that this node has not read within the hour.
  base::Task<> take_due_readings();

  struct Report {
    std::vector<db::CounterPeriod> periods;
    std::vector<std::string> unread;  ///< modules that could not be read just now
  };
  base::Task<Report> reconcile();

 private:
  hsm::Pool& pool_;
  db::CounterStore store_;
  db::CounterStore reports_;
  std::map<std::string, base::Deadline> due_at_;  ///< this is indexed by the module's serial number
};

}  // namespace server
