#include "hsm_driver/pool/foresight.h"

#include <fmt/core.h>

#include "sts/module/status.h"

namespace hsm {
namespace {

using sts::KeyAttributes;
using sts::Status;
using Kind = ForeseenRefusal::Kind;
using Found = std::optional<ForeseenRefusal>;

template <class... Args>
ForeseenRefusal would_refuse(Status status, fmt::format_string<Args...> why, Args&&... args) {
  return {Kind::kWouldRefuse, fmt::format("would refuse with status {}: {}.", to_string(status),
                                          fmt::format(why, std::forward<Args>(args)...))};
}

const KeyAttributes* held(const ModuleView& module, const KeyAttributes& wanted) {
  const StoredKey* copy = module.copy_of(wanted);
  return copy == nullptr ? nullptr : &copy->attributes;
}

Found check_abilities(const Identity& identity, const Order& order) {
  const auto cannot = [](std::string_view what) {
    return ForeseenRefusal{Kind::kCannot,
                           fmt::format("has the legacy STS04A API, which cannot make {}.", what)};
  };
  const bool from_ditk = order.key_change && order.key_change->from_ditk;
  if (identity.firmware == Firmware::kVending ? from_ditk : order.is_credit()) {
    return ForeseenRefusal{Kind::kFirmware,
                           from_ditk ? "has vending firmware; a DITK change needs manufacturing firmware."
                                     : "has manufacturing firmware, which issues no credit."};
  }
  const Abilities& can = identity.abilities;
  if (!can.misty1 && order.meter.ea == sts::Ea::kMisty1) return cannot("EA11 tokens");
  if (!can.currency && order.transfer && is_currency(*order.transfer)) return cannot("currency tokens");
  if (!order.key_change) return {};
  if (!can.three_token_sets && order.key_change->token_count == 3)
    return cannot("three-token key change sets");
  if (!can.rollover && order.key_change->to.base_date != order.key.base_date) {
    return cannot("a key change with base-date rollover");
  }
  return {};
}

Found check_key(const ModuleView& module, const KeyAttributes& key, base::UtcSecond module_time) {
  const KeySlot* slot = module.slot(key.slot);
  if (module.slot_in_load == key.slot) {
    return ForeseenRefusal{Kind::kAway,
                           fmt::format("is loading the keys from {}. Try again soon.", key.slot)};
  }
  if (slot != nullptr && module.is_unfinished(*slot)) {
    return would_refuse(Status::kKmcKeyStateError, "the load of key {} has not finished", to_string(key.id));
  }
  if (module_time < key.active_from) {
    return would_refuse(Status::kKeyNotYetActive, "key {} is active from {}", to_string(key.id),
                        base::to_iso(key.active_from));
  }
  if (key.issued_until && module_time > *key.issued_until) {
    return would_refuse(Status::kKeyIssueExpired, "key {} was issued until {}; load a new key load file",
                        to_string(key.id), base::to_iso(*key.issued_until));
  }
  return {};
}

/// STS600-8-6 Annex C.
Found check_key_change(const KeyAttributes& from, const KeyAttributes& to) {
  if (from.slot == to.slot && (from.cluster == 0 || from.cluster == to.cluster || from.id.sgc == to.id.sgc))
    return {};
  return would_refuse(Status::kKeyChangeNotAllowed, "keys {} and {} belong to different {}",
                      to_string(from.id), to_string(to.id),
                      from.slot == to.slot ? "clusters" : "key management centres");
}

Found check_credit(const ModuleView& module, const KeyAttributes& key, const sts::Transfer& credit) {
  if ((key.subclass_bitmap >> credit.subclass.value() & 1) == 0) {
    return would_refuse(Status::kSubclassNotAllowed, "key {} is not for subclass {}", to_string(key.id),
                        credit.subclass.value());
  }
  if (module.licence && module.licence->transactions_left <= 0 && !is_test_key(key)) {
    return would_refuse(Status::kInsufficientCreditBalance, "it has no transactions left; load a licence");
  }
  const bool is_over = is_currency(credit)
                           ? key.currency_left && static_cast<float>(static_cast<double>(credit.units()) /
                                                                     100'000) > *key.currency_left
                           : key.units_left && credit.units() > *key.units_left;
  if (!is_over) return {};
  return would_refuse(Status::kInsufficientCreditBalance,
                      "the amount is more than is left of the limit of key {}; load a new key load file",
                      to_string(key.id));
}

Found check_transfer(const ModuleView& module, const KeyAttributes& key, const Order& order,
                     base::UtcSecond module_time) {
  if (order.minute > key.last_minute()) {
    return would_refuse(Status::kKeyExpired, "its copy of key {} has expired", to_string(key.id));
  }
  // A minute of slack leaves the edge of the window to the module.
  const auto distance = std::chrono::abs(order.minute - module_time) - std::chrono::minutes(1);
  const std::chrono::days window = module.tid_window.value_or(std::chrono::days(0));
  if (window.count() > 0 && distance > window && !is_test_key(key) && !sts::is_reserved(order.minute)) {
    return would_refuse(Status::kTidOutOfWindow,
                        "the token's time, {}, is more than {} days from its clock, {}",
                        base::to_iso(order.minute), window.count(), base::to_iso(module_time));
  }
  return order.is_credit() ? check_credit(module, key, *order.transfer) : Found();
}

}  // namespace

Found foresee_refusal(const ModuleView& module, const Order& order, base::UtcSecond now) {
  const KeyAttributes* key = held(module, order.key);
  const KeyAttributes* final_key = held(module, order.final_key());
  if (module.health != Health::kReady) {
    return ForeseenRefusal{Kind::kAway, fmt::format("is {}: {}", to_string(module.health), module.trouble)};
  }
  if (key == nullptr)
    return ForeseenRefusal{Kind::kLacksKey, fmt::format("lacks key {}.", to_string(order.key.id))};
  if (Found found = check_abilities(*module.identity, order)) return found;
  if (final_key == nullptr || (order.key_change && final_key->ken != order.key_change->to.ken)) {
    return ForeseenRefusal{
        Kind::kCannot,
        fmt::format("has key {} but not key {} with KEN {}, and a key change needs "
                    "both in one module.",
                    to_string(key->id), to_string(order.final_key().id), order.final_key().ken.value())};
  }
  const base::UtcSecond module_time = module.time_at(now);
  if (module.licence && module.licence->expires && module_time > *module.licence->expires) {
    return would_refuse(Status::kVendingInhibited, "its licence ended at {}; load a new one",
                        base::to_iso(*module.licence->expires));
  }
  if (Found found = check_key(module, *key, module_time)) return found;
  if (order.key_change) {
    if (Found found = check_key(module, *final_key, module_time)) return found;
    if (Found found = check_key_change(*key, *final_key)) return found;
  }
  return order.transfer ? check_transfer(module, *final_key, order, module_time) : Found();
}

}  // namespace hsm
