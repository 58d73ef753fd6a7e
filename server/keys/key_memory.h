#pragma once

#include "db/module_keys.h"
#include "hsm_driver/pool/pool.h"

namespace server {

/// Keeps the attributes of each module's keys in the database. Reading 999 of them over a serial line takes
/// minutes, and a node that remembers them sells at once. Its calls throw db::Error.
class KeyMemory {
 public:
  KeyMemory(hsm::Pool& pool, db::Database& database) : pool_(pool), store_(database) {}

  /// Tells the pool what is remembered. Call it before the pool starts.
  base::Task<> recall();

  /// Saves what has changed, and recalls the keys of a module that is new to this node. While a module is
  /// still being read, its keys are saved only now and then, unless this `is_last_chance`.
  base::Task<> keep_up(bool is_last_chance = false);

 private:
  struct Saved {
    std::optional<std::uint64_t> version;
    base::Deadline at;
  };

  base::Task<> recall_for(hsm::ModuleQueue& module, const std::map<std::string, db::RegisterCards>& known);

  hsm::Pool& pool_;
  db::ModuleKeyStore store_;
  std::map<std::string, Saved> saved_;  ///< this is indexed by the module's public key id
};

}  // namespace server
