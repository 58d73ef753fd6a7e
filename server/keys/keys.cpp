#include "server/keys/keys.h"

#include <algorithm>

#include "base/text.h"
#include "server/keys/key_effects.h"
#include "sts/refusal.h"

namespace server {
namespace {

using sts::Fault;
using sts::Refusal;
using Depth = hsm::Worker::Depth;

std::optional<int> register_of(const hsm::ModuleView& module, sts::KeyId key) {
  if (module.keys.contains(key)) return module.keys.at(key).register_number;
  const auto flawed = std::ranges::find(module.set_aside, key, &hsm::SetAsideRegister::key);
  return flawed == module.set_aside.end() ? std::nullopt : std::optional(flawed->number);
}

/// Such as "register 7 (key 123456/1)". Empty if the register is not known to hold anything.
std::optional<std::string> describe_register(const hsm::ModuleView& module, int number) {
  for (const auto& [id, key] : module.keys) {
    if (key.register_number == number) return hsm::SetAsideRegister{.number = number, .key = id}.name();
  }
  const auto flawed = std::ranges::find(module.set_aside, number, &hsm::SetAsideRegister::number);
  return flawed == module.set_aside.end() ? std::nullopt : std::optional(flawed->name());
}

}  // namespace

std::string Keys::lasting_name(const std::string& module) {
  const hsm::ModuleQueue& queue = pool_.module(module);
  const std::optional<hsm::Identity>& identity = queue.view().identity;
  return identity && &pool_.module(identity->module_id) == &queue ? identity->module_id : module;
}

base::Task<hsm::ModuleView> Keys::list(const db::User& user, const std::string& module) {
  hsm::ModuleQueue& queue = pool_.module(module);
  if (queue.is_idle()) co_await queue.read_limits();
  hsm::ModuleView view = queue.view();
  const Scope scope(user);
  std::erase_if(view.keys, [&](const auto& key) { return !scope.covers(key.first.sgc); });
  std::erase_if(view.set_aside, [&](const hsm::SetAsideRegister& flawed) {
    return flawed.key && !scope.covers(flawed.key->sgc);
  });
  co_return view;
}

base::Task<std::vector<hsm::LogEntry>> Keys::read_log(const std::string& module, int most) {
  hsm::ModuleQueue& queue = pool_.module(module);
  return (queue.view().health == hsm::Health::kFaulty ? queue : ready(module, false)).read_log(most);
}

base::Task<> Keys::delete_key(const db::User& user, const std::string& module, sts::KeyId key,
                              const Gate& gate) {
  Scope(user).require(key.sgc);
  hsm::KeyWork work = co_await hsm::KeyWork::begin(ready(module, false), Depth::kIdentity);
  std::optional<int> number = register_of(work.view(), key);
  if (number) co_await work.read_register(*number);
  if (!number || number != register_of(work.view(), key)) {
    co_await work.read(Depth::kKeys);
    number = register_of(work.view(), key);
  }
  if (!number)
    throw Refusal(Fault::kKeyNotFound, "Module {} has no key {}.", work.view().name, to_string(key));
  co_await erase(work, user, *number, to_string(key), gate);
}

base::Task<> Keys::delete_register(const db::User& user, const std::string& module, const std::string& slot,
                                   int number, const Gate& gate) {
  hsm::KeyWork work = co_await hsm::KeyWork::begin(ready(module, false), Depth::kIdentity);
  const std::optional<std::string> listed = describe_register(work.view(), number);
  const hsm::KeySlot* found = work.view().slot(slot);
  if (!listed || found == nullptr || !std::ranges::binary_search(found->registers, number)) {
    throw Refusal(Fault::kKeyNotFound, "Module {} lists no register {} in slot {}.", work.view().name, number,
                  base::quote(slot));
  }
  co_await work.read_register(number);
  if (describe_register(work.view(), number) != listed) {
    throw Refusal(Fault::kModule, "Register {} has changed since it was listed. List the keys again.",
                  number);
  }
  co_await erase(work, user, number, *listed, gate);
}

base::Task<> Keys::erase(hsm::KeyWork& work, const db::User& user, int number, std::string what,
                         const Gate& gate) {
  const Effects effects = effects_of_deleting(work.view(), number);
  co_await gate.pass(effects);
  const Intent intent = co_await announce(user, "key deletion", work, what);
  co_await intent.carry_out(work.delete_register(number));
  co_await intent.conclude("key deleted", gate.noted(what));
}

base::Task<> Keys::delete_slot(const db::User& user, const std::string& module, const std::string& slot,
                               const Gate& gate) {
  hsm::KeyWork work = co_await hsm::KeyWork::begin(ready(module, true), Depth::kSlots);
  if (!gate.is_open()) co_await work.check_all_keys();
  const hsm::KeySlot* found = work.view().slot(slot);
  if (found == nullptr && !work.view().set_aside_slots.contains(slot))
    throw Refusal(Fault::kKeyNotFound, "Module {} has no slot {}.", work.view().name, base::quote(slot));
  const std::string detail = fmt::format(
      "{}; keys: {}", slot, found == nullptr ? "unknown" : std::to_string(found->registers.size()));
  const Effects effects = effects_of_deleting(work.view(), slot);
  co_await gate.pass(effects);
  const Intent intent = co_await announce(user, "slot deletion", work, detail);
  co_await intent.carry_out(work.delete_slot(slot));
  co_await intent.conclude("slot deleted", gate.noted(detail));
}

base::Task<std::string> Keys::load_ditk(const db::User& user, const std::string& module, sts::Ea ea,
                                        int components, const std::string& check_value, const Gate& gate) {
  hsm::KeyWork work = co_await hsm::KeyWork::begin(ready(module, false), Depth::kIdentity);
  if (work.view().identity->firmware != hsm::Firmware::kManufacturing) {
    throw Refusal(Fault::kDisabled, "Module {} has vending firmware; a DITK needs manufacturing firmware.",
                  work.view().name);
  }
  const auto describe_ditk = [&](const std::string& value) {
    return fmt::format("EA{:02}{}", static_cast<int>(ea), value.empty() ? "" : ", check value " + value);
  };
  const std::string expected = base::printable(base::to_upper(check_value));
  const std::string change = expected.empty() ? "DITK generation" : "DITK load";
  const std::string action = expected.empty() ? "DITK generated" : "DITK loaded";
  const Effects effects = effects_of_ditk(work.view(), ea, components, expected);
  co_await gate.pass(effects);
  const Intent intent = co_await announce(user, change, work, describe_ditk(expected));
  const std::string loaded = co_await intent.carry_out(work.load_ditk(ea, components, expected));
  co_await intent.conclude(action, gate.noted(describe_ditk(loaded)));
  co_return loaded;
}

base::Task<Intent> Keys::announce(const db::User& user, const std::string& change, const hsm::KeyWork& work,
                                  const std::string& detail) {
  return Intent::announce(audit_, user.name, change, subject_of(work.view()), detail);
}

hsm::ModuleQueue& Keys::ready(const std::string& module, bool must_agree_keys) {
  hsm::ModuleQueue& queue = pool_.module(module);
  const hsm::ModuleView& view = queue.view();
  if (!view.is_present() || !view.identity) {
    throw Refusal(Fault::kModule, "Module {} is {}: {}", view.name, to_string(view.health), view.trouble);
  }
  if (must_agree_keys && !view.agrees_keys) {
    throw Refusal(Fault::kDisabled,
                  "Module {} has the legacy STS04A API. Load its keys with `stsvend module`.", view.name);
  }
  return queue;
}

hsm::ModuleQueue& Keys::addressee(const std::string& module_id, std::string_view file_kind) {
  std::vector<std::string> others;
  for (const hsm::ModuleQueue& queue : pool_.modules()) {
    const hsm::ModuleView& view = queue.view();
    if (view.identity && view.identity->module_id == module_id) return ready(view.name, false);
    others.push_back(view.identity ? subject_of(view) : view.name + " (not answering)");
  }
  throw Refusal(Fault::kModule, "This {} is for another module, {}. This node has {}. Nothing was changed.",
                file_kind, base::printable(module_id), base::join(others, ", "));
}

std::string subject_of(const hsm::ModuleView& module) {
  return fmt::format("{} ({})", module.name, module.identity->module_id);
}

}  // namespace server
