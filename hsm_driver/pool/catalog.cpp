#include "hsm_driver/pool/catalog.h"

#include <tuple>

#include "sts/refusal.h"

namespace hsm {
namespace {

/// Modules differ in a key's limits while a new key load file makes its round. The newer one wins.
auto freshness(const sts::KeyAttributes& key) {
  return std::tuple(key.ken, key.issued_until.value_or(base::UtcSecond::max()), key.active_from);
}

std::string describe(const ModuleView& module, const sts::KeyAttributes& key) {
  return fmt::format("{} has check value {} (base date {}, {}, DKGA{:02})", module.name, key.check_value,
                     key.base_date.year(), to_string(key.type), static_cast<int>(key.dkga));
}

void note_gaps(const ModuleView& module, KeyCatalog& catalog) {
  if (module.health != Health::kReady) {
    catalog.absence =
        fmt::format("Module {} is {}: {}", module.name, to_string(module.health), module.trouble);
    return;
  }
  if (!module.knows_all_keys()) {
    catalog.absence = fmt::format("Module {} is still reading its keys; {} are left. Try again soon.",
                                  module.name, module.unchecked_registers);
  }
  for (const KeySlot& slot : module.slots) {
    if (!module.is_unfinished(slot)) continue;
    catalog.absence =
        fmt::format("Module {} has not finished loading the keys from {}.", module.name, slot.name);
  }
  if (module.slot_in_load) {
    catalog.absence = fmt::format("Module {} is loading keys. Try again soon.", module.name);
  }
  for (const SetAsideRegister& flawed : module.set_aside) {
    const std::string where = fmt::format("Module {} has set register {} aside", module.name, flawed.number);
    if (flawed.key) {
      catalog.set_aside[*flawed.key] = where + ". " + flawed.reason;
    } else {
      catalog.blind_spot = ' ' + where + ", which may hold it.";
    }
  }
  for (const auto& [slot, reason] : module.set_aside_slots) {
    catalog.blind_spot = fmt::format(" Module {} cannot list the keys from {}.", module.name, slot);
  }
}

}  // namespace

KeyCatalog KeyCatalog::of(const std::vector<const ModuleView*>& modules) {
  KeyCatalog catalog;
  std::map<sts::KeyId, const ModuleView*> first_holders;
  for (const ModuleView* module : modules) {
    note_gaps(*module, catalog);
    for (const auto& [id, stored] : module->keys) {
      // A conflict does not end because one side of it is away: nobody knows which key is right.
      const ModuleView& first = *first_holders.emplace(id, module).first->second;
      const sts::KeyAttributes& theirs = first.keys.at(id).attributes;
      if (!is_same_key(theirs, stored.attributes)) {
        catalog.conflicts[id] = describe(first, theirs) + ", but " + describe(*module, stored.attributes);
      }
      if (!module->is_present()) continue;
      sts::KeyAttributes& kept = catalog.keys.emplace(id, stored.attributes).first->second;
      if (freshness(stored.attributes) > freshness(kept)) kept = stored.attributes;
    }
  }
  for (const auto& [id, conflict] : catalog.conflicts) catalog.keys.erase(id);
  return catalog;
}

const sts::KeyAttributes& KeyCatalog::find(sts::KeyId id) const {
  if (const auto found = keys.find(id); found != keys.end()) return found->second;
  if (conflicts.contains(id)) {
    throw sts::Refusal(sts::Fault::kModule,
                       "Key {} is not used while the modules disagree on it: {}. Load it anew.",
                       to_string(id), conflicts.at(id));
  }
  if (set_aside.contains(id)) {
    throw sts::Refusal(sts::Fault::kModule, "Key {} cannot be used. {}", to_string(id), set_aside.at(id));
  }
  if (!absence.empty()) {
    throw sts::Refusal(sts::Fault::kModule, "No module that answers has key {}. {}", to_string(id), absence);
  }
  throw sts::Refusal(
      sts::Fault::kKeyNotFound,
      "No module has a key for sgc {} and krn {}. Check the meter's record, or load that key.{}",
      id.sgc.value(), id.krn.value(), blind_spot);
}

}  // namespace hsm
