#include "server/keys/key_memory.h"

#include "sts/refusal.h"

namespace server {
namespace {

constexpr std::chrono::seconds kPauseWhileReading{10};

std::vector<hsm::StoredKey> to_keys(const db::RegisterCards& registers) {
  std::vector<hsm::StoredKey> keys;
  for (const auto& [number, cards] : registers) {
    try {
      keys.push_back({number, sts::parse_cards(cards)});
    } catch (const sts::Refusal&) {
      continue;  // the module will be asked instead
    }
  }
  return keys;
}

db::RegisterCards to_register_cards(const hsm::ModuleView& module) {
  db::RegisterCards registers;
  for (const auto& [id, key] : module.keys) registers[key.register_number] = to_cards(key.attributes);
  return registers;
}

}  // namespace

base::Task<> KeyMemory::recall() {
  const std::optional<std::string> any;
  const std::map<std::string, db::RegisterCards> known = co_await store_.find(any);
  for (hsm::ModuleQueue& module : pool_.modules()) {
    if (!module.is_in_process()) co_await recall_for(module, known);
  }
}

base::Task<> KeyMemory::recall_for(hsm::ModuleQueue& module,
                                   const std::map<std::string, db::RegisterCards>& known) {
  for (const auto& [public_key_id, registers] : known) {
    const std::vector<hsm::StoredKey> keys = to_keys(registers);
    co_await module.remember(public_key_id, keys);
  }
}

base::Task<> KeyMemory::keep_up(bool is_last_chance) {
  for (hsm::ModuleQueue& module : pool_.modules()) {
    const hsm::ModuleView& view = module.view();
    if (module.is_in_process() || !view.identity) continue;
    const std::optional<std::string> id = view.identity->public_key_id;
    if (!saved_.contains(*id) && !view.knows_all_keys()) {
      // Another node may know more of it, which must not be overwritten with less.
      const std::map<std::string, db::RegisterCards> known = co_await store_.find(id);
      co_await recall_for(module, known);
      if (view.identity->public_key_id != id || view.health != hsm::Health::kReady) continue;
    }
    Saved& saved = saved_[*id];
    const bool is_due =
        view.knows_all_keys() || is_last_chance || base::Clock::now() >= saved.at + kPauseWhileReading;
    if (saved.version == view.keys_version || !is_due) continue;
    const std::uint64_t version = view.keys_version;
    const db::RegisterCards registers = to_register_cards(view);
    co_await store_.save(*id, registers);
    saved = {version, base::Clock::now()};
  }
}

}  // namespace server
