#include "hsm_driver/pool/key_table.h"

#include <algorithm>
#include <cassert>
#include <utility>

namespace hsm {
namespace {

constexpr int kMostSilences = 3;
constexpr std::chrono::minutes kPauseAfterSilence{10};

bool holds_the_same(const std::optional<StoredKey>& a, const std::optional<StoredKey>& b) {
  if (!a || !b) return !a && !b;
  return is_same_key(a->attributes, b->attributes) && a->attributes.ken == b->attributes.ken;
}

/// Whether sales and the clock explain all that differs.
bool is_merely_older(sts::KeyAttributes before, const sts::KeyAttributes& after) {
  if (after.units_left > before.units_left || after.currency_left > before.currency_left) return false;
  if (after.units_left) before.units_left = after.units_left;
  if (after.currency_left) before.currency_left = after.currency_left;
  before.vending_allowed = after.vending_allowed;
  return before == after;
}

bool has_limit(const sts::KeyAttributes& key) { return key.units_left || key.currency_left; }

}  // namespace

template <class IsGone>
bool KeyTable::erase_registers(IsGone is_gone) {
  std::vector<int> gone;
  for (const auto& [number, held] : registers_) {
    if (is_gone(number, held)) gone.push_back(number);
  }
  for (const int number : gone) erase(number);
  return !gone.empty();
}

/// `rank` gives nothing for a register that will not do. Of equal ranks, the one read longest ago wins.
template <class Rank>
std::optional<int> KeyTable::first_by(Rank rank) const {
  std::optional<std::tuple<int, Time, int>> first;
  for (const auto& [number, held] : registers_) {
    const std::optional<int> its_rank = rank(held);
    if (!its_rank) continue;
    const std::tuple place(*its_rank, held.read_at, number);
    if (!first || place < *first) first = place;
  }
  return first ? std::optional(std::get<2>(*first)) : std::nullopt;
}

void KeyTable::remember(const std::vector<StoredKey>& keys) {
  for (const StoredKey& key : keys) {
    const std::string& slot = key.attributes.slot;
    if (!is_listed_) {
      slots_.try_emplace(slot, KeySlot{slot});
      registers_.try_emplace(key.register_number, Register{slot});
    }
    const auto found = registers_.find(key.register_number);
    if (found == registers_.end() || found->second.is_read || numbers_.contains(key.attributes.id)) continue;
    put_key(found->second, key);
    found->second.is_read = true;
  }
}

void KeyTable::doubt() {
  for (auto& [number, held] : registers_) {
    if (held.silences < kMostSilences) held.sure_at.reset();
  }
}

bool KeyTable::keep_slots(const std::vector<std::string>& names) {
  const auto is_gone = [&](const std::string& name) { return std::ranges::count(names, name) == 0; };
  std::erase_if(slots_, [&](const auto& entry) { return is_gone(entry.first); });
  std::erase_if(set_aside_slots_, [&](const auto& entry) { return is_gone(entry.first); });
  is_listed_ = true;
  return erase_registers([&](int /*number*/, const Register& held) { return is_gone(held.slot); });
}

bool KeyTable::put_slot(const KeySlot& slot) {
  assert(std::ranges::is_sorted(slot.registers));
  bool differs = erase_registers([&](int number, const Register& held) {
    return (held.slot == slot.name) != std::ranges::binary_search(slot.registers, number);
  });
  for (const int number : slot.registers)
    differs |= registers_.try_emplace(number, Register{slot.name}).second;
  slots_[slot.name] = {slot.name, slot.state, slot.loading_stamp, slot.pending_stamp};
  set_aside_slots_.erase(slot.name);
  return differs;
}

bool KeyTable::put_register(int number, const std::optional<StoredKey>& key, Time asked_at) {
  Register& held = registers_.at(number);
  const bool differs = held.is_read && !held.flaw && !holds_the_same(held.key, key);
  if (differs && held.sure_at) doubt();
  put_key(held, key);
  held = {.slot = held.slot, .is_read = true, .key = key, .sure_at = asked_at, .read_at = asked_at};
  return differs;
}

void KeyTable::set_slot_aside(const std::string& name, const std::string& reason) {
  set_aside_slots_[name] = reason;
}

void KeyTable::set_aside(int number, const UnusableRegister& flaw, Time asked_at) {
  Register& held = registers_.at(number);
  std::optional<sts::KeyId> id = flaw.key();
  if (!id && held.key) id = held.key->attributes.id;
  if (!id && held.flaw) id = held.flaw->key;
  put_key(held, std::nullopt);
  held = {.slot = held.slot,
          .is_read = true,
          .flaw = SetAsideRegister{number, held.slot, id, flaw.what()},
          .sure_at = asked_at,
          .read_at = asked_at};
}

void KeyTable::note_silence(int number, Time now) {
  Register& held = registers_.at(number);
  const int silences = held.silences + 1;
  if (silences >= kMostSilences)
    set_aside(number, UnusableRegister("The module gives no sound reply when asked about it."), now);
  held.silences = silences;
  held.read_at = now;
}

void KeyTable::note_sale(const StoredKey& key) {
  if (has_limit(key.attributes)) registers_.at(key.register_number).is_sold_from = true;
}

void KeyTable::begin_load(const std::string& slot) {
  const std::string stamp = slots_[slot].pending_stamp;
  erase_slot(slot);
  slots_[slot] = {slot, KeySlot::State::kLoading, stamp};
}

void KeyTable::add(const std::string& slot, const StoredKey& key, Time now) {
  // STS600-8-6 4.5.5: it replaces the key of that SGC and KRN, even in another slot.
  if (const auto old = numbers_.find(key.attributes.id); old != numbers_.end()) erase(old->second);
  erase(key.register_number);
  registers_[key.register_number].slot = slot;
  put_register(key.register_number, key, now);
}

void KeyTable::finish_load(const std::string& slot) { slots_[slot] = {slot}; }

bool KeyTable::is_loading(const std::string& slot) const {
  const auto found = slots_.find(slot);
  return found != slots_.end() && found->second.state == KeySlot::State::kLoading;
}

void KeyTable::erase(int number) {
  const auto found = registers_.find(number);
  if (found == registers_.end()) return;
  put_key(found->second, std::nullopt);
  registers_.erase(found);
}

void KeyTable::erase_slot(const std::string& name) {
  erase_registers([&](int /*number*/, const Register& held) { return held.slot == name; });
  slots_.erase(name);
  set_aside_slots_.erase(name);
}

/// Keeps `numbers_` true. While a stale register claims a key too, the one that was read last has it.
void KeyTable::put_key(Register& held, const std::optional<StoredKey>& key) {
  const std::optional<StoredKey> old = std::exchange(held.key, key);
  if (old && key ? !is_merely_older(old->attributes, key->attributes) : old || key) ++version_;
  if (old && !holds_the_same(old, key) && numbers_.at(old->attributes.id) == old->register_number) {
    numbers_.erase(old->attributes.id);
    for (const auto& [number, other] : registers_) {
      if (other.key && other.key->attributes.id == old->attributes.id) numbers_[old->attributes.id] = number;
    }
  }
  if (key) numbers_[key->attributes.id] = key->register_number;
}

bool KeyTable::agrees_with(const KeySlot& slot) const {
  const auto known = slots_.find(slot.name);
  return known != slots_.end() &&
         known->second == KeySlot{slot.name, slot.state, slot.loading_stamp, slot.pending_stamp};
}

KeyTable::Count KeyTable::count() const {
  Count count{registers_.size()};
  for (const auto& [number, held] : registers_) {
    count.unread += held.is_read ? 0 : 1;
    count.unchecked += held.sure_at ? 0 : 1;
    count.sold_from += held.is_sold_from ? 1 : 0;
  }
  return count;
}

std::optional<int> KeyTable::next_to_read() const {
  return first_by([](const Register& held) -> std::optional<int> {
    if (!held.sure_at) return held.is_read ? 1 : 0;
    if (held.flaw) return std::nullopt;
    return held.is_sold_from ? 2 : 3;
  });
}

std::optional<int> KeyTable::next_set_aside(Time now) const {
  return first_by([&](const Register& held) {
    const bool is_resting = held.silences >= kMostSilences && now < held.read_at + kPauseAfterSilence;
    return held.flaw && !is_resting ? std::optional(0) : std::nullopt;
  });
}

std::optional<int> KeyTable::next_limit(Time since, bool is_shared) const {
  return first_by([&](const Register& held) -> std::optional<int> {
    if (!held.key || !has_limit(held.key->attributes) || held.read_at >= since) return std::nullopt;
    if (held.is_sold_from) return 0;
    return is_shared || !held.sure_at ? std::optional(1) : std::nullopt;
  });
}

const StoredKey* KeyTable::find(const sts::KeyAttributes& key) const {
  const auto found = numbers_.find(key.id);
  if (found == numbers_.end()) return nullptr;
  const StoredKey& held = *registers_.at(found->second).key;
  return is_same_key(held.attributes, key) ? &held : nullptr;
}

std::optional<Time> KeyTable::sure_at(int number) const { return registers_.at(number).sure_at; }

void KeyTable::extend_sureness(const StoredKey& key, Time since, Time until) {
  const std::string& slot = registers_.at(key.register_number).slot;
  for (auto& [number, held] : registers_) {
    if (held.sure_at >= since && held.slot == slot) held.sure_at = std::max(*held.sure_at, until);
  }
}

std::vector<StoredKey> KeyTable::keys() const {
  std::vector<StoredKey> keys;
  keys.reserve(numbers_.size());
  for (const auto& [id, number] : numbers_) keys.push_back(*registers_.at(number).key);
  return keys;
}

void KeyTable::describe(ModuleView& view) const {
  std::map<std::string, KeySlot> slots = slots_;
  for (const auto& [number, held] : registers_) {
    if (held.flaw) view.set_aside.push_back(*held.flaw);
    if (held.is_read && !held.key && !held.flaw) continue;
    slots.try_emplace(held.slot, KeySlot{held.slot}).first->second.registers.push_back(number);
  }
  for (auto& [name, slot] : slots) {
    if (slot.state != KeySlot::State::kActive || !slot.registers.empty())
      view.slots.push_back(std::move(slot));
  }
  for (const auto& [id, number] : numbers_)
    view.keys.emplace_hint(view.keys.end(), id, *registers_.at(number).key);
  view.set_aside_slots = set_aside_slots_;
  view.keys_version = version_;
  view.unchecked_registers = count().unchecked;
}

}  // namespace hsm
