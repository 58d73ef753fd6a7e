#pragma once

#include <map>

#include "db/database.h"

namespace db {

/// The attributes in each register of a module, in card format.
using RegisterCards = std::map<int, std::string>;

/// What nodes last read of each module's keys. A module is known by the id of its public key.
class ModuleKeyStore {
 public:
  explicit ModuleKeyStore(Database& database) : database_(database) {}

  /// Returns the registers of one module or, without an id, of the modules that were saved most recently.
  base::Task<std::map<std::string, RegisterCards>> find(const std::optional<std::string>& public_key_id);
  base::Task<> save(const std::string& public_key_id, const RegisterCards& registers);

 private:
  Database& database_;
};

}  // namespace db
