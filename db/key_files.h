#pragma once

#include "db/database.h"

namespace db {

struct TrustedKmc {
  std::string name;
  std::string public_key;  ///< its record
  base::UtcSecond expires;
  std::string trusted_by;
  base::UtcSecond trusted_at;
};

struct KeyLoad {
  std::string module;
  std::string slot;
  std::string stamp;
  std::string file;
  std::string loaded_by;
};

/// What passes between key management centres and modules. None of it is secret.
class KeyFileStore {
 public:
  explicit KeyFileStore(Database& database) : database_(database) {}

  base::Task<std::vector<TrustedKmc>> kmcs();
  /// Replaces the key of a KMC of that name.
  base::Task<> trust(const TrustedKmc& kmc);
  /// False if there is none of that name.
  base::Task<bool> distrust(const std::string& name);

  base::Task<> begin_load(const KeyLoad& load);
  base::Task<> end_load(const KeyLoad& load);
  /// Those of this node, and of nodes that have stopped.
  base::Task<std::vector<KeyLoad>> unfinished_loads();

 private:
  Database& database_;
};

}  // namespace db
