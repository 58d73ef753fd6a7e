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

std::string_view to_string(Health health);

/// A register that cannot be read, or whose key cannot be used. The module sells on without it.
struct SetAsideRegister {
  int number = 0;
  std::string slot;
  std::optional<sts::KeyId> key;  ///< the key that the register holds or last held, if that is known
  std::string reason;             ///< a sentence

  /// Names the register for a message, as in "register 7 (key 123456/1)".
  std::string name() const;
};

/// What was last read from a module. It stays when the module goes.
struct ModuleView {
  std::string name;
  std::string link;
  Health health = Health::kJoining;
  std::string trouble;  ///< why it is not ready
  std::optional<Identity> identity;
  bool agrees_keys = false;  ///< whether it loads keys by STS600-4-2, as every STS600-8-6 module does
  /// How far its clock is ahead of ours. Empty if it has no clock.
  std::optional<std::chrono::seconds> clock_ahead;
  std::optional<std::chrono::days> tid_window;  ///< empty if it does not vend by its clock
  std::optional<Licence> licence;
  std::vector<KeySlot> slots;
  std::map<sts::KeyId, StoredKey> keys;
  std::vector<SetAsideRegister> set_aside;
  std::map<std::string, std::string> set_aside_slots;  ///< whose registers cannot be listed, and why
  std::uint64_t keys_version = 0;                      ///< changes with `keys`, but not as their limits fall
  bool is_listed = true;                               ///< false while its slots are only remembered
  std::size_t unchecked_registers = 0;                 ///< not yet read, or only remembered
  /// The slot that this node is loading. The view shows its old keys meanwhile.
  std::optional<std::string> slot_in_load;

  bool is_present() const { return health == Health::kReady || health == Health::kJoining; }
  /// Returns false while the module may hold keys that `keys` lacks.
  bool knows_all_keys() const { return is_listed && unchecked_registers == 0; }
  /// The time by which the module judges keys, TIDs and its licence.
  base::UtcSecond time_at(base::UtcSecond now) const;
  /// The last minute that the module is sure to take as a TID now. Empty if it does not vend by its clock.
  std::optional<base::UtcMinute> window_end(base::UtcSecond now) const;
  /// Whether none of the slot's keys can be used, because their load has not finished.
  bool is_unfinished(const KeySlot& key_slot) const;
  const KeySlot* slot(std::string_view slot_name) const;
  /// Returns the module's copy of the key, as is_same_key() judges, or null if it has none.
  const StoredKey* copy_of(const sts::KeyAttributes& key) const;
};

/// Whether the two keys give a meter the same decoder key and the same TIDs.
bool is_same_key(const sts::KeyAttributes& a, const sts::KeyAttributes& b);

}  // namespace hsm
