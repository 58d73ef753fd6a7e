#include "server/meters/import_effects.h"

#include <fmt/core.h>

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
  Effects told{fmt::format("Add {} and change {} meter records, from {}", effects.added, effects.changed,
                           draft.is_from_ledger ? "the ledger" : "a list"),
               meters_by_key(effects), base::Json().set("fingerprint", std::to_string(effects.fingerprint)),
               effects.supply_groups};
  const auto count_to_json = [](const auto& count) {
    return base::Json().set(to_string(count.first), count.second);
  };
  told.facts.set("added", effects.added)
      .set("changed", effects.changed)
      .set("metersByKey", base::Json::of(effects.meters_by_key, count_to_json));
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
  return base::Json::Object{
      {"dryRun", is_dry_run},         {"added", effects.added},
      {"changed", effects.changed},   {"unchanged", effects.unchanged},
      {"outdated", effects.outdated}, {"examples", base::Json::of(effects.examples, example_to_json)},
      {"warnings", warnings}};
}

}  // namespace server
