// Carrying out orders. station.cpp has the rest of the class.

#include "hsm_driver/pool/station.h"

namespace hsm {
namespace {

using About = ModuleRefusal::About;

constexpr const char* kKeysChanged = "its keys have changed since they were read";

}  // namespace

Attempt Station::carry_out(const Order& order, const std::string& public_key_id) {
  Attempt attempt;
  if (view_.health != Health::kReady || view_.identity->public_key_id != public_key_id) {
    attempt.failure = view_.health == Health::kReady ? "it has been swapped for another" : view_.trouble;
    return attempt;
  }
  try {
    try {
      make(order, attempt);
    } catch (const ModuleRefusal& refusal) {
      take_refusal(refusal, order, attempt);
    }
  } catch (const std::exception& failure) {
    const auto* link = dynamic_cast<const LinkFailure*>(&failure);
    const bool was_not_sent = link != nullptr && link->outcome() == LinkFailure::Outcome::kNotSent;
    if (attempt.failure.empty() && !was_not_sent) attempt.outcome = Attempt::Outcome::kUnknown;
    attempt.next = Attempt::Next::kAnyModule;
    attempt.failure = failure.what();
    set_health(Health::kJoining, failure.what());
  }
  return attempt;
}

StoredKey Station::stored(const sts::KeyAttributes& wanted) const {
  const StoredKey* copy = view_.copy_of(wanted);
  if (copy == nullptr) throw ModuleRefusal(About::kKey, kKeysChanged);
  return *copy;
}

void Station::make(const Order& order, Attempt& attempt) {
  const StoredKey key = stored(order.key);
  const StoredKey final_key = stored(order.final_key());
  const Clock::time_point began = Clock::now();
  if (order.to_verify) attempt.verdict = module_->verify(key, order.meter, *order.to_verify);
  // The key change comes first because it is free: if it fails, nothing has been charged.
  if (const auto& change = order.key_change) {
    if (final_key.attributes.ken != change->to.ken) throw ModuleRefusal(About::kKey, kKeysChanged);
    attempt.key_change =
        change->from_ditk
            ? module_->manufacturing()->change_from_ditk(final_key, order.final_meter(), change->token_count)
            : module_->change_key(key, final_key, order.meter, change->to_ti, change->token_count);
  }
  if (order.transfer) {
    attempt.token = module_->vend(final_key, order.final_meter(), *order.transfer,
                                  final_key.attributes.base_date.tid_at(order.minute));
  }

  attempt.outcome = Attempt::Outcome::kWithheld;
  attempt.failure = kKeysChanged;
  if (!is_sure_of(key, began) || (order.key_change && !is_sure_of(final_key, began))) {
    throw ModuleRefusal(About::kKey, kKeysChanged);
  }
  attempt.outcome = Attempt::Outcome::kDone;
  attempt.failure.clear();
  if (order.is_counted() && view_.licence) --view_.licence->transactions_left;
}

void Station::take_refusal(const ModuleRefusal& refusal, const Order& order, Attempt& attempt) {
  attempt.failure = refusal.what();
  About about = refusal.about();
  if (about == About::kRequest || about == About::kAllowance) {
    // It may have been another key that refused. Reading them also brings their limits up to date.
    const bool may_differ = about == About::kAllowance || !module_->is_exclusive() ||
                            !sure_at_.contains(order.key.id) || !sure_at_.contains(order.final_key().id);
    if (may_differ &&
        (!confirm(stored(order.key)) || (order.key_change && !confirm(stored(order.final_key()))))) {
      about = About::kKey;
    }
  }
  switch (about) {
    case About::kRequest: attempt.next = Attempt::Next::kGiveUp; break;
    case About::kAllowance:
      attempt.next = Attempt::Next::kAnotherModule;
      read_counters();
      break;
    case About::kKey:
      keys_are_stale_ = true;
      set_health(Health::kJoining, kKeysChanged);
      break;
    case About::kDevice: set_health(Health::kFaulty, refusal.what()); break;
  }
}

/// Whether the register held this key when it was used. A token under the wrong key looks like any other.
bool Station::is_sure_of(const StoredKey& key, Clock::time_point used_at) {
  const auto sure = sure_at_.find(key.attributes.id);
  if (sure == sure_at_.end()) return confirm(key);
  if (module_->is_exclusive()) return true;

  // Another host may have loaded keys. But a slot that is being loaded refuses to vend, and a load takes
  // three commands that are together longer than two readings of a key. So none fits between two vends
  // that are closer than that, and a busy link needs no readings at all.
  const Clock::time_point recent = Clock::now() - 2 * quickest_key_read_;
  const bool loads_stop_vending = view_.agrees_keys && view_.identity->firmware == Firmware::kVending;
  if (!loads_stop_vending || sure->second < recent) return confirm(key);
  for (auto& [id, time] : sure_at_) {
    if (time >= recent && view_.keys.at(id).attributes.slot == key.attributes.slot)
      time = std::max(time, used_at);
  }
  return true;
}

}  // namespace hsm
