#include "server/keys/key_effects.h"

#include <algorithm>

#include <fmt/core.h>

#include "server/keys/keys.h"

namespace server {
namespace {

/// Without what is left of its limits, which falls with each sale.
std::string key_in_words(const sts::KeyAttributes& key) {
  return fmt::format("key {} ({}, base date {}, KEN {}, active from {:.10}{})", to_string(key.id),
                     to_string(key.type), key.base_date.year(), key.ken.value(),
                     base::to_iso(key.active_from),
                     key.check_value.empty() ? "" : ", check value " + key.check_value);
}

Effects in_module(const hsm::ModuleView& module, const std::string& title) {
  return {title + ' ' + subject_of(module), {}, module.identity->public_key_id};
}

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
  return effects;
}

Effects effects_of_requesting(const hsm::ModuleView& module, const std::string& kmc, const KeyIds& lost) {
  Effects effects = in_module(module, fmt::format("Ask {} for keys, and end the unfinished load of", kmc));
  for (const sts::KeyId key : lost)
    effects.lines.push_back(fmt::format("Loses key {}, which was in use.", to_string(key)));
  effects.facts += ' ' + kmc;
  return effects;
}

Effects effects_of_loading(const hsm::ModuleView& module, const KeyLoadReport& expected, bool may_lose_keys) {
  Effects effects = in_module(module, fmt::format("Load keys from {} into", expected.kmc));
  std::vector<std::string>& lines = effects.lines;
  const auto list = [&](std::string_view verb, const std::vector<sts::KeyAttributes>& keys) {
    for (const sts::KeyAttributes& key : keys)
      lines.push_back(fmt::format("{} {}.", verb, key_in_words(key)));
  };
  list("Deletes", expected.dropped);
  for (const hsm::SetAsideRegister& flawed : expected.dropped_registers)
    lines.push_back(fmt::format("Clears {}, which is set aside.", flawed.name()));
  list(may_lose_keys ? "Loses, if the module refuses it again," : "Tries again to load", expected.missing);
  list("Adds", expected.added);
  list("Replaces", expected.replaced);
  list("Leaves out", expected.left_out);
  for (const sts::KeyLoadFile::Skipped& skipped : expected.skipped)
    lines.push_back(fmt::format("Skips {}. {}", skipped.name(), skipped.reason));
  for (const auto& [key, reason] : expected.failures)
    lines.push_back(fmt::format("Cannot load key {}: {}.", to_string(key), reason));
  return effects;
}

Effects effects_of_deleting(const hsm::ModuleView& module, int register_number) {
  std::string name = fmt::format("register {}", register_number);
  std::string line = fmt::format("Deletes {}.", name);
  for (const auto& [id, key] : module.keys) {
    if (key.register_number != register_number) continue;
    name = "key " + to_string(id);
    line = fmt::format("Deletes {}.", key_in_words(key.attributes));
  }
  const auto flawed = std::ranges::find(module.set_aside, register_number, &hsm::SetAsideRegister::number);
  if (flawed != module.set_aside.end()) line = fmt::format("Clears {}, which is set aside.", flawed->name());
  Effects effects = in_module(module, fmt::format("Delete {} from", name));
  effects.lines = {line, kDeletionIsFinal};
  return effects;
}

Effects effects_of_deleting(const hsm::ModuleView& module, const std::string& slot) {
  Effects effects = in_module(module, fmt::format("Delete all the keys of {} from", slot));
  for (const auto& [id, key] : module.keys) {
    if (key.attributes.slot == slot)
      effects.lines.push_back(fmt::format("Deletes {}.", key_in_words(key.attributes)));
  }
  for (const hsm::SetAsideRegister& flawed : module.set_aside) {
    if (flawed.slot == slot)
      effects.lines.push_back(fmt::format("Clears {}, which is set aside.", flawed.name()));
  }
  if (module.set_aside_slots.contains(slot))
    effects.lines.emplace_back("Deletes keys that the module cannot list.");
  effects.lines.emplace_back(effects.lines.empty() ? "The slot holds no key." : kDeletionIsFinal);
  return effects;
}

Effects effects_of_ditk(const hsm::ModuleView& module, sts::Ea ea, int components,
                        const std::string& check_value) {
  Effects effects = in_module(module, check_value.empty() ? "Make a new DITK in" : "Load a DITK into");
  effects.lines = {
      fmt::format("It is for EA{:02}, and takes the place of any such DITK.", static_cast<int>(ea)),
      check_value.empty()
          ? fmt::format("The module shows its components to {} custodians.", components)
          : fmt::format("{} custodians enter it, and its check value must be {}.", components, check_value),
      "Approve only when the custodians are at the module's key-entry device."};
  return effects;
}

}  // namespace server
