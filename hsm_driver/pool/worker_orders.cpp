// Carrying out orders.

#include <fmt/core.h>

#include "hsm_driver/pool/worker.h"

namespace hsm {
namespace {

using About = ModuleRefusal::About;

/// A register does not hold the key that the order was planned with.
class KeyGone : public std::runtime_error {
 public:
  explicit KeyGone(sts::KeyId key)
      : std::runtime_error(fmt::format("key {} has changed, or can no longer be read, since it was last read",
                                       to_string(key))) {}
};

}  // namespace

Attempt Worker::carry_out(const Order& order, const std::string& public_key_id) {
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
  } catch (const KeyGone& gone) {
    attempt.failure = gone.what();
    // The next attempt waits for a module that is joining.
    if (must_catch_up_ && can_catch_up_soon()) {
      view_.health = Health::kJoining;
      view_.trouble = "its keys have changed since they were read";
      has_news_ = true;
    }
  } catch (const std::exception& failure) {
    const auto* link = dynamic_cast<const LinkFailure*>(&failure);
    const bool was_not_sent = link != nullptr && link->delivery() == LinkFailure::Delivery::kNotSent;
    if (was_not_sent && attempt.result == Attempt::Result::kUnknown)
      attempt.result = Attempt::Result::kRefused;
    attempt.next = Attempt::Next::kAnyModule;
    attempt.failure = failure.what();
    rejoin(Health::kJoining, failure.what());
  }
  busy_at_ = now_();
  return attempt;
}

/// The key's register, which is read first if it is only remembered, or the link has failed since.
StoredKey Worker::checked(const sts::KeyAttributes& wanted) {
  const StoredKey* key = table_.find(wanted);
  while (key != nullptr && !table_.sure_at(key->register_number)) {
    fetch_register(key->register_number);
    key = table_.find(wanted);
  }
  if (key == nullptr) throw KeyGone(wanted.id);
  return *key;
}

/// Reads the register, and throws unless it still holds the key.
void Worker::confirm(const StoredKey& key) {
  const bool had_news = has_news_;
  fetch_register(key.register_number);
  const StoredKey* found = table_.find(key.attributes);
  if (found == nullptr || found->register_number != key.register_number ||
      found->attributes.ken != key.attributes.ken) {
    throw KeyGone(key.attributes.id);
  }
  has_news_ = had_news || *found != key;  // or each vend on a shared link would copy every key
}

/// Makes sure that the register held this key when it was used. A token under the wrong key looks like any
/// other.
void Worker::confirm_unless_sure(const StoredKey& key, Time used_at) {
  if (module_->is_exclusive()) return;

  // Another host may have loaded keys. But a slot that is being loaded refuses to vend, and a load takes
  // three commands that are together longer than two readings of a key. So none fits between two vends
  // that are closer than that, and a busy link needs no readings at all.
  const Time recent = now_() - 2 * quickest_key_read_.value_or(Duration(0));
  const bool loads_stop_vending = view_.agrees_keys && view_.identity->firmware == Firmware::kVending;
  if (!loads_stop_vending || table_.sure_at(key.register_number) < recent) return confirm(key);
  table_.extend_sureness(key, recent, used_at);
}

/// Leaves in `attempt.result` what an exception would mean at that point.
void Worker::make(const Order& order, Attempt& attempt) {
  const StoredKey key = checked(order.key);
  const StoredKey final_key = order.key_change ? checked(order.final_key()) : key;
  if (order.key_change && final_key.attributes.ken != order.key_change->to.ken)
    throw KeyGone(final_key.attributes.id);

  const Time began = now_();
  attempt.result = Attempt::Result::kUnknown;
  if (order.to_verify) attempt.verdict = module_->verify(key, order.meter, *order.to_verify);
  // The key change comes first because it is free: if it fails, nothing has been charged.
  if (const auto& change = order.key_change) {
    attempt.key_change =
        change->from_ditk
            ? module_->manufacturing()->change_from_ditk(final_key, order.final_meter(), change->token_count)
            : module_->change_key(key, final_key, order.meter, change->to_ti, change->token_count);
  }
  if (order.transfer) {
    attempt.token = module_->vend(final_key, order.final_meter(), *order.transfer,
                                  final_key.attributes.base_date.tid_at(order.minute));
  }

  attempt.result = Attempt::Result::kWithheld;
  if (order.is_credit()) table_.note_sale(final_key);
  confirm_unless_sure(key, began);
  if (order.key_change) confirm_unless_sure(final_key, began);
  attempt.result = Attempt::Result::kDone;
  if (order.is_counted() && view_.licence) --view_.licence->transactions_left;
}

void Worker::take_refusal(const ModuleRefusal& refusal, const Order& order, Attempt& attempt) {
  if (attempt.result == Attempt::Result::kUnknown) attempt.result = Attempt::Result::kRefused;
  attempt.failure = refusal.what();
  const About about = refusal.about();
  if (about == About::kDevice) {
    // Joining tells whether the whole module is broken, or only what this order touched.
    attempt.next = Attempt::Next::kAnotherModule;
    return rejoin(Health::kJoining, refusal.what());
  }
  // It may have been another key that refused. Reading them also brings their limits up to date.
  if (about != About::kRequest || !module_->is_exclusive()) {
    confirm(checked(order.key));
    if (order.key_change) confirm(checked(order.final_key()));
  }
  attempt.next = about == About::kRequest ? Attempt::Next::kGiveUp : Attempt::Next::kAnotherModule;
  if (about == About::kAllowance) {
    read(Check::kLicence);
    read(Check::kClock);
  }
  if (about == About::kKey && !module_->is_exclusive()) {
    // Another host may be loading this slot, or have just finished.
    needed_.insert(Check::kSlots);
    attempt.next = Attempt::Next::kAnyModule;
    has_news_ = true;
  }
  // The order was planned before our own load began. Its next attempt waits for the load's end.
  if (about == About::kKey && table_.is_loading(order.key.slot)) attempt.next = Attempt::Next::kAnyModule;
}

}  // namespace hsm
