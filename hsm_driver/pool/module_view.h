#pragma once

#include <map>

#include "hsm_driver/security_module.h"

namespace hsm {

enum class Health {
  kJoining,  ///< being read, at the start or just after a fault; worth a short wait
  kReady,
  kAbsent,  ///< it does not answer
  kFaulty,  ///< it answers that it is broken or tampered with
};

/// "joining", "ready", "absent" or "faulty".
std::string_view to_string(Health health);

/// What was last read from a module. It stays when the module goes.
struct ModuleView {
  std::string name;
  std::string link;
  Health health = Health::kJoining;
  std::string trouble;  ///< why it is not ready
  std::optional<Identity> identity;
  bool agrees_keys = false;                         ///< by STS600-4-2, as every STS600-8-6 module does
  std::optional<std::chrono::seconds> clock_ahead;  ///< of ours; empty if it has no clock
  std::optional<Licence> licence;
  std::vector<KeySlot> slots;
  std::map<sts::KeyId, StoredKey> keys;

  bool is_present() const { return health == Health::kReady || health == Health::kJoining; }
  const KeySlot* slot(std::string_view slot_name) const;
  /// Null unless it holds the same key, as is_same_key() judges.
  const StoredKey* copy_of(const sts::KeyAttributes& key) const;
};

/// Whether the two give a meter the same decoder key and the same TIDs.
bool is_same_key(const sts::KeyAttributes& a, const sts::KeyAttributes& b);

}  // namespace hsm
