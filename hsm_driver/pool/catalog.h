#pragma once

#include <map>
#include <vector>

#include "hsm_driver/pool/module_view.h"

namespace hsm {

/// The keys of all the modules that are present.
struct KeyCatalog {
  static KeyCatalog of(const std::vector<const ModuleView*>& modules);

  /// Throws Refusal, saying why the key cannot be used.
  const sts::KeyAttributes& find(sts::KeyId id) const;

  std::map<sts::KeyId, sts::KeyAttributes> keys;
  /// Keys on which modules disagree, with who holds what. They are not in `keys`.
  std::map<sts::KeyId, std::string> conflicts;
  /// Keys whose registers have been set aside, with where and why.
  std::map<sts::KeyId, std::string> set_aside;
  /// Why some module may hold a key that is missing here. Empty if none can.
  std::string absence;
  /// Why a register that cannot be read may hold a key that is missing here. Trying again will not help.
  std::string blind_spot;
};

}  // namespace hsm
