#pragma once

#include <set>

#include "db/database.h"
#include "sts/fields.h"

namespace db {

struct TrustedKmc {
  std::string name;
  std::string public_key;  ///< the text of its public key record
  base::UtcSecond expires;
  std::string trusted_by;
  base::UtcSecond trusted_at;
};

struct KeyRequest {
  std::string record;  ///< the text of its VKLOAD.REQ record
  std::string requested_by;
};

struct KeyLoad {
  std::string module;
  std::string slot;
  std::string stamp;
  std::string file;
  std::string loaded_by;
  std::set<sts::KeyId> chosen;  ///< empty for all that the file has
  std::set<sts::KeyId> in_use;  ///< held before the load, and to be held after it
  bool is_pending = true;
  bool is_held = false;  ///< left unfinished, until an operator decides
};

/// What passes between key management centres and modules. None of it is secret.
class KeyFileStore {
 public:
  explicit KeyFileStore(Database& database) : database_(database) {}

  base::Task<std::vector<TrustedKmc>> kmcs();
  /// Trusts the KMC's key, in place of any earlier key of a KMC of that name.
  base::Task<> trust(const TrustedKmc& kmc);
  base::Task<> distrust(const std::string& name);

  /// Keeps a module's request to a KMC, in place of the one before.
  base::Task<> keep_request(const std::string& module, const std::string& slot, const KeyRequest& request);
  base::Task<std::optional<KeyRequest>> latest_request(const std::string& module, const std::string& slot);

  base::Task<> begin_load(const KeyLoad& load);
  base::Task<> end_load(const KeyLoad& load);
  base::Task<> hold_load(const KeyLoad& load);
  /// Returns the slot's load with the latest stamp, finished or not.
  base::Task<std::optional<KeyLoad>> latest_load(const std::string& module, const std::string& slot);
  /// Returns the pending loads of this node, and of nodes that have stopped.
  base::Task<std::vector<KeyLoad>> unfinished_loads();

 private:
  Database& database_;
};

}  // namespace db
