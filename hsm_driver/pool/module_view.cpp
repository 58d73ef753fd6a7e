#include "hsm_driver/pool/module_view.h"

#include <algorithm>
#include <array>

#include <fmt/core.h>

namespace hsm {

std::string_view to_string(Health health) {
  constexpr std::array kNames{"joining", "ready", "absent", "faulty"};
  return kNames.at(static_cast<std::size_t>(health));
}

std::string SetAsideRegister::name() const {
  return fmt::format("register {}{}", number, key ? " (key " + to_string(*key) + ')' : "");
}

base::UtcSecond ModuleView::time_at(base::UtcSecond now) const {
  return agrees_keys && clock_ahead ? now + *clock_ahead : now;
}

std::optional<base::UtcMinute> ModuleView::window_end(base::UtcSecond now) const {
  if (tid_window.value_or(std::chrono::days(0)).count() <= 0) return std::nullopt;
  return base::to_minute(time_at(now)) + *tid_window - std::chrono::minutes(1);
}

bool ModuleView::is_unfinished(const KeySlot& key_slot) const {
  return key_slot.state == KeySlot::State::kLoading && identity->firmware == Firmware::kVending;
}

const KeySlot* ModuleView::slot(std::string_view slot_name) const {
  const auto found = std::ranges::find(slots, slot_name, &KeySlot::name);
  return found == slots.end() ? nullptr : &*found;
}

const StoredKey* ModuleView::copy_of(const sts::KeyAttributes& key) const {
  const auto found = keys.find(key.id);
  return found != keys.end() && is_same_key(found->second.attributes, key) ? &found->second : nullptr;
}

bool is_same_key(const sts::KeyAttributes& a, const sts::KeyAttributes& b) {
  return a.id == b.id && a.check_value == b.check_value && a.base_date == b.base_date && a.type == b.type &&
         a.dkga == b.dkga;
}

}  // namespace hsm
