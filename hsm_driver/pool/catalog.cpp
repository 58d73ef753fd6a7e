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

}  // namespace

KeyCatalog KeyCatalog::of(const std::vector<const ModuleView*>& modules) {
  KeyCatalog catalog;
  std::map<sts::KeyId, const ModuleView*> first_holders;
  for (const ModuleView* module : modules) {
    if (module->health != Health::kReady) {
      catalog.absence =
          fmt::format("Module {} is {}: {}", module->name, to_string(module->health), module->trouble);
    }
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
  if (!absence.empty()) {
    throw sts::Refusal(sts::Fault::kModule, "No module that answers has key {}. {}", to_string(id), absence);
  }
  throw sts::Refusal(sts::Fault::kKeyNotFound,
                     "No module has a key for sgc {} and krn {}. Check the meter's record, or load that key.",
                     id.sgc.value(), id.krn.value());
}

}  // namespace hsm
