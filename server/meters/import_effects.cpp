#include "server/meters/import_effects.h"

#include <fmt/core.h>

#include "base/text.h"

namespace server {
namespace {

constexpr std::size_t kMostKeysNamed = 50;

base::Json example_to_json(const db::RowEffect& example) {
  return base::Json::Object{{"drn", example.pan.drn()},
                            {"row", example.row},
                            {"effect", example.effect},
                            {"was", example.was},
                            {"wanted", example.wanted}};
}

/// What the import does to meters whose keys this service has changed.
std::vector<std::string> key_change_warnings(const db::DraftEffects& effects) {
  std::vector<std::string> warnings;
  if (effects.outdated_added > 0) {
    warnings.push_back(
        fmt::format("Outdated rows whose meters have no record: {}. Each gets one on the key to which this "
                    "service has moved it.",
                    effects.outdated_added));
  }
  if (effects.setting_aside > 0) {
    std::vector<std::string> numbers;
    numbers.reserve(effects.first_set_aside.size());
    for (const sts::MeterPan& pan : effects.first_set_aside) numbers.emplace_back(pan.drn());
    warnings.push_back(
        fmt::format("Records whose pending key change is set aside: {} ({}{}). Slips no longer carry that "
                    "change, so the new key must be the one that the meter holds.",
                    effects.setting_aside, base::join(numbers, ", "),
                    std::ssize(numbers) < effects.setting_aside ? ", ..." : ""));
  }
  return warnings;
}

}  // namespace

std::string describe(const db::RowClash& clash) {
  return fmt::format("meter {} is in row {} too, with other values.", clash.pan.drn(), clash.earlier_row);
}

std::vector<std::string> meters_by_key(const db::DraftEffects& effects) {
  std::vector<std::string> lines;
  for (const auto& [key, meters] : effects.meters_by_key) {
    if (lines.size() == kMostKeysNamed) {
      lines.push_back(fmt::format("Other keys: {}.", effects.meters_by_key.size() - kMostKeysNamed));
      break;
    }
    lines.push_back(fmt::format("Records put on key {}: {}.", to_string(key), meters));
  }
  return lines;
}

Effects effects_of_import(const db::Draft& draft, const db::DraftEffects& effects) {
  // A till may change a meter's key while the request waits. Its new record follows, so the keys are no
  // facts.
  const std::int64_t added = effects.added + effects.outdated_added;
  Effects told{fmt::format("Add {} and change {} meter records, from {}", added, effects.changed,
                           draft.is_from_ledger ? "the ledger" : "a list"),
               meters_by_key(effects), base::Json().set("fingerprint", std::to_string(effects.fingerprint)),
               effects.supply_groups};
  told.facts.set("added", added).set("changed", effects.changed).set("settingAside", effects.setting_aside);
  for (std::string& warning : key_change_warnings(effects)) told.lines.push_back(std::move(warning));
  for (const db::RowEffect& example : effects.examples) {
    if (example.effect == "changed")
      told.lines.push_back(
          fmt::format("Meter {} goes from {} to {}.", example.pan.drn(), example.was, example.wanted));
  }
  told.lines.push_back(fmt::format("To see every row, run: stsvend meters export --draft {}", draft.id));
  return told;
}

base::Json import_to_json(const db::DraftEffects& effects, const hsm::KeyCatalog& catalog, bool is_dry_run) {
  base::Json::Array warnings;
  for (const auto& [key, meters] : effects.meters_by_key) {
    if (!catalog.keys.contains(key) && warnings.size() < kMostKeysNamed)
      warnings.emplace_back(
          fmt::format("No module has key {}, which {} of these records name.", to_string(key), meters));
  }
  for (const std::string& warning : key_change_warnings(effects)) warnings.emplace_back(warning);
  return base::Json::Object{{"dryRun", is_dry_run},
                            {"added", effects.added},
                            {"changed", effects.changed},
                            {"unchanged", effects.unchanged},
                            {"outdated", effects.outdated},
                            {"outdatedAdded", effects.outdated_added},
                            {"examples", base::Json::of(effects.examples, example_to_json)},
                            {"warnings", warnings}};
}

}  // namespace server
