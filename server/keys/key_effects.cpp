#include "server/keys/key_effects.h"

#include <algorithm>

#include <fmt/core.h>

#include "server/keys/keys.h"

namespace server {
namespace {

using base::Json;

/// Without what is left of its limits, which falls with each sale.
std::string attributes_in_words(const sts::KeyAttributes& key) {
  return fmt::format("key {} ({}, base date {}, KEN {}, active from {:.10}{})", to_string(key.id),
                     to_string(key.type), key.base_date.year(), key.ken.value(),
                     base::to_iso(key.active_from),
                     key.check_value.empty() ? "" : ", check value " + key.check_value);
}

/// The facts behind attributes_in_words().
Json key_facts(const sts::KeyAttributes& key) {
  return Json::Object{{"key", to_string(key.id)},
                      {"type", to_string(key.type)},
                      {"baseDate", key.base_date.year()},
                      {"ken", key.ken.value()},
                      {"activeFrom", base::to_iso(key.active_from)},
                      {"checkValue", key.check_value}};
}

/// Gathers what a change does to a module, a sentence and its fact at a time.
class ModuleEffects {
 public:
  ModuleEffects(const hsm::ModuleView& module, const std::string& title)
      : effects_{title + ' ' + subject_of(module),
                 {},
                 Json().set("module", module.identity->public_key_id),
                 std::set<int>()} {}

  /// Adds a step, named by `fact`, that is done to a key. If the key is not known, it may be of any supply
  /// group.
  void add(std::string_view fact, Json what, std::optional<sts::KeyId> key, std::string sentence) {
    steps_.push_back(Json().set(std::string(fact), std::move(what)));
    effects_.lines.push_back(std::move(sentence));
    if (!key) effects_.supply_groups.reset();
    if (effects_.supply_groups) effects_.supply_groups->insert(key->sgc.value());
  }
  void add(std::string_view fact, std::string_view verb, const sts::KeyAttributes& key) {
    add(fact, key_facts(key), key.id, fmt::format("{} {}.", verb, attributes_in_words(key)));
  }
  void add_clearing(const hsm::SetAsideRegister& flawed) {
    add("clears", flawed.number, flawed.key, fmt::format("Clears {}, which is set aside.", flawed.name()));
  }

  Effects take() {
    effects_.facts.set("steps", std::move(steps_));
    return std::move(effects_);
  }

 private:
  Effects effects_;
  Json::Array steps_;
};

constexpr const char* kDeletionIsFinal =
    "The module stops selling under what is deleted. Only a new key load file brings it back.";

}  // namespace

Effects effects_of_trusting(const sts::PublicKey& key, const std::vector<db::TrustedKmc>& trusted) {
  Effects effects{"Trust the KMC " + key.id.name,
                  {fmt::format("Its public key has the fingerprint {}. Check that with the KMC yourself.",
                               key.id.fingerprint),
                   fmt::format("It expires on {:.10}.", base::to_iso(key.expires))}};
  const auto earlier = std::ranges::find(trusted, key.id.name, &db::TrustedKmc::name);
  effects.lines.push_back(earlier == trusted.end()
                              ? "No KMC of that name is trusted yet."
                              : fmt::format("It takes the place of the key with the fingerprint {}.",
                                            sts::PublicKey::parse(earlier->public_key).id.fingerprint));
  effects.facts.set("kmc", key.text()).set("replaces", earlier == trusted.end() ? "" : earlier->public_key);
  return effects;
}

Effects effects_of_requesting(const hsm::ModuleView& module, const std::string& kmc, const KeyIds& lost) {
  ModuleEffects steps(module, fmt::format("Ask {} for keys, and end the unfinished load of", kmc));
  for (const sts::KeyId key : lost)
    steps.add("loses", to_string(key), key, fmt::format("Loses key {}, which was in use.", to_string(key)));
  Effects effects = steps.take();
  effects.facts.set("kmcAsked", kmc);
  return effects;
}

Effects effects_of_loading(const hsm::ModuleView& module, const KeyLoadReport& expected, bool may_lose_keys) {
  ModuleEffects steps(module, fmt::format("Load keys from {} into", expected.kmc));
  for (const sts::KeyAttributes& key : expected.dropped) steps.add("deletes", "Deletes", key);
  for (const hsm::SetAsideRegister& flawed : expected.dropped_registers) steps.add_clearing(flawed);
  for (const sts::KeyAttributes& key : expected.missing) {
    steps.add(may_lose_keys ? "mayLose" : "retries",
              may_lose_keys ? "Loses, if the module refuses it again," : "Tries again to load", key);
  }
  for (const sts::KeyAttributes& key : expected.added) steps.add("adds", "Adds", key);
  for (const sts::KeyAttributes& key : expected.replaced) steps.add("replaces", "Replaces", key);
  for (const sts::KeyAttributes& key : expected.left_out) steps.add("leavesOut", "Leaves out", key);
  for (const sts::KeyLoadFile::Skipped& skipped : expected.skipped)
    steps.add("skips", skipped.position, skipped.key,
              fmt::format("Skips {}. {}", skipped.name(), skipped.reason));
  for (const auto& [key, reason] : expected.failures)
    steps.add("cannotLoad", to_string(key), key,
              fmt::format("Cannot load key {}: {}.", to_string(key), reason));
  return steps.take();
}

Effects effects_of_deleting(const hsm::ModuleView& module, int register_number) {
  const auto held = std::ranges::find(module.keys, register_number,
                                      [](const auto& key) { return key.second.register_number; });
  const auto flawed = std::ranges::find(module.set_aside, register_number, &hsm::SetAsideRegister::number);
  const std::string name = held == module.keys.end() ? fmt::format("register {}", register_number)
                                                     : "key " + to_string(held->first);
  ModuleEffects steps(module, fmt::format("Delete {} from", name));
  if (flawed != module.set_aside.end()) {
    steps.add_clearing(*flawed);
  } else if (held != module.keys.end()) {
    steps.add("deletes", "Deletes", held->second.attributes);
  } else {
    steps.add("clears", register_number, std::nullopt, fmt::format("Deletes {}.", name));
  }
  Effects effects = steps.take();
  effects.lines.emplace_back(kDeletionIsFinal);
  return effects;
}

Effects effects_of_deleting(const hsm::ModuleView& module, const std::string& slot) {
  ModuleEffects steps(module, fmt::format("Delete all the keys of {} from", slot));
  for (const auto& [id, key] : module.keys) {
    if (key.attributes.slot == slot) steps.add("deletes", "Deletes", key.attributes);
  }
  for (const hsm::SetAsideRegister& flawed : module.set_aside) {
    if (flawed.slot == slot) steps.add_clearing(flawed);
  }
  if (module.set_aside_slots.contains(slot))
    steps.add("deletesUnlisted", true, std::nullopt, "Deletes keys that the module cannot list.");
  Effects effects = steps.take();
  if (effects.lines.empty()) effects.supply_groups.reset();  // any group may be waiting for keys in it
  effects.lines.emplace_back(effects.lines.empty() ? "The slot holds no key." : kDeletionIsFinal);
  return effects;
}

Effects effects_of_ditk(const hsm::ModuleView& module, sts::Ea ea, int components,
                        const std::string& check_value) {
  Effects effects =
      ModuleEffects(module, check_value.empty() ? "Make a new DITK in" : "Load a DITK into").take();
  effects.facts.set("ea", static_cast<int>(ea)).set("components", components).set("checkValue", check_value);
  effects.lines = {
      fmt::format("It is for EA{:02}, and takes the place of any such DITK.", static_cast<int>(ea)),
      check_value.empty()
          ? fmt::format("The module shows its components to {} custodians.", components)
          : fmt::format("{} custodians enter it, and its check value must be {}.", components, check_value),
      "Approve only when the custodians are at the module's key-entry device."};
  return effects;
}

}  // namespace server
