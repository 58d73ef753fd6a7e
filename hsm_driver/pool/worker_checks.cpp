// Keeping what is known of a module true, one command at a time.

#include <algorithm>
#include <utility>

#include "hsm_driver/pool/worker.h"

namespace hsm {
namespace {

using namespace std::chrono_literals;

/// Checks that follow each other stop after this long. On a quick link that is enough for all of them.
constexpr Duration kBurst = 20ms;
/// A link counts as busy for this long after an order.
constexpr Duration kBusyFor = 1s;
/// A module checks what it remembers before it joins, if that takes no longer than this.
constexpr Duration kMoment = 1s;
/// It reads the keys that it does not know before it joins, if that takes no longer than this.
constexpr Duration kShortRead = 6s;
/// A slow listing of remembered slots lets the sales that have waited for the module go first.
constexpr Duration kListingDelay = 10s;
/// A register's attributes are as long as this many of their numbers in a list.
constexpr int kNumbersPerKey = 40;

/// Stays the same until the node's clock is set.
std::chrono::nanoseconds wall_less_stopwatch() {
  return std::chrono::system_clock::now().time_since_epoch() -
         std::chrono::steady_clock::now().time_since_epoch();
}

}  // namespace

Duration Worker::check(const std::function<bool()>& is_order_waiting) {
  if (std::chrono::abs(wall_less_stopwatch() - wall_at_clock_reading_) > 2s) needed_.insert(Check::kClock);
  const Time stop = now_() + kBurst;
  const std::function<bool()> has_time = [&] { return now_() < stop && !is_order_waiting(); };
  while (time_to_next_check() <= 0s) {
    guarded([&] {
      const std::optional<Check> urgent = urgent_check();
      const Check what = urgent ? *urgent : routine_check().check;
      if (!urgent && what == Check::kRegister) return read_round_of_registers(has_time);
      make_check(what);
      become_ready_if_fit();
    });
    if (!has_time()) break;
  }
  return std::max(time_to_next_check(), Duration(0));
}

void Worker::start_reading(Depth depth) {
  needed_.insert(Check::kIdentity);
  if (depth == Depth::kIdentity) return;
  needed_.insert(Check::kSlots);
  slots_to_read_.clear();
  if (!module_->is_exclusive() && time_to_read(table_.count().all) <= kMoment) table_.doubt();
}

bool Worker::read_towards(Depth depth) {
  if (has_read(depth)) return true;
  // After a failure of the link, more is in doubt than when the reading began.
  if (depth != Depth::kIdentity && !view_.is_listed) needed_.insert(Check::kSlots);
  if (depth == Depth::kKeys) must_catch_up_ = true;
  check([] { return true; });
  return has_read(depth);
}

bool Worker::has_read(Depth depth) const {
  if (view_.health != Health::kReady) return !view_.is_present();
  if (needed_.contains(Check::kIdentity)) return false;
  if (depth == Depth::kIdentity) return true;
  if (needed_.contains(Check::kSlots) || !view_.is_listed) return false;
  return depth == Depth::kSlots || table_.count().unchecked == 0;
}

void Worker::read(Check what) {
  if (view_.health == Health::kReady) guarded([&] { make_check(what); });
}

void Worker::read_register(int number) {
  if (view_.health == Health::kReady && table_.has(number)) guarded([&] { fetch_register(number); });
}

bool Worker::read_a_limit(Time since) {
  const std::optional<int> number = table_.next_limit(since, !module_->is_exclusive());
  if (number) read_register(*number);
  return number && view_.health == Health::kReady;
}

/// What sales depend on. It takes turns with orders, however busy the link is.
std::optional<Check> Worker::urgent_check() const {
  for (const Check first : {Check::kIdentity, Check::kLicence, Check::kClock}) {
    if (needed_.contains(first)) return first;
  }
  if (needed_.contains(Check::kSlots) || !slots_to_read_.empty()) return Check::kSlots;
  const KeyTable::Count count = table_.count();
  // The first reading tells how long the rest will take.
  if (count.unchecked > 0 && !key_read_time_) return Check::kRegister;
  if (!view_.is_listed && (must_catch_up_ || time_to_list() <= kMoment)) return Check::kSlots;
  if (count.unchecked == 0) return std::nullopt;
  const bool is_urgent = must_catch_up_ || count.unread > 0 || time_to_read(count.unchecked) <= kMoment;
  return is_urgent ? std::optional(Check::kRegister) : std::nullopt;
}

Timetable::Turn Worker::routine_check() const {
  const KeyTable::Count count = table_.count();
  return timetable_.next(busy_at_ && now_() < *busy_at_ + kBusyFor, count.unchecked + count.sold_from > 0);
}

Duration Worker::time_to_next_check() const {
  if (view_.health != Health::kReady) return rejoin_at_ - now_();
  if (urgent_check()) return 0s;
  // By then the link may have become idle.
  return std::min(routine_check().at - now_(), kBusyFor);
}

void Worker::make_check(Check what) {
  const Time began = now_();
  std::optional<int> number;
  switch (what) {
    case Check::kIdentity: fetch_identity(); break;
    case Check::kLicence: view_.licence = module_->read_licence(); break;
    case Check::kClock: fetch_clock(); break;
    case Check::kSlots: return fetch_slots();
    case Check::kRegister: number = table_.next_to_read(); break;
    case Check::kSetAside: number = table_.next_set_aside(began); break;
  }
  if (number) fetch_register(*number);
  needed_.erase(what);
  timetable_.done(what, now_() - began, now_());
}

void Worker::read_round_of_registers(const std::function<bool()>& has_time) {
  const Time began = now_();
  std::size_t left = table_.count().all;
  do {
    make_check(Check::kRegister);
  } while (left-- > 1 && has_time());
  timetable_.done(Check::kRegister, now_() - began, now_());
}

void Worker::become_ready_if_fit() {
  if (view_.is_listed && !needed_.contains(Check::kSlots) && table_.count().unchecked == 0)
    must_catch_up_ = false;
  if (view_.health == Health::kReady) return;
  const std::optional<Check> urgent = urgent_check();
  if (urgent && (urgent != Check::kRegister || can_catch_up_soon())) return;
  view_.health = Health::kReady;
  view_.trouble.clear();
  if (!view_.is_listed) timetable_.expect(Check::kSlots, time_to_list(), now_() + kListingDelay);
}

Duration Worker::time_to_read(std::size_t registers) const {
  return key_read_time_.value_or(0s) * static_cast<int>(registers);
}

/// The legacy API has no list: its registers are in the settings.
Duration Worker::time_to_list() const {
  return view_.agrees_keys ? time_to_read(table_.count().all) / kNumbersPerKey : 0s;
}

bool Worker::can_catch_up_soon() const {
  const KeyTable::Count count = table_.count();
  return time_to_read(must_catch_up_ ? count.unchecked : count.unread) <= kShortRead;
}

void Worker::fetch_identity() {
  const Identity identity = module_->identify();
  if (identity == view_.identity) return;
  if (view_.health == Health::kReady) rejoin(Health::kJoining, "it has been swapped or reset");
  if (!view_.identity || view_.identity->public_key_id != identity.public_key_id) {
    if (view_.identity) remembered_[view_.identity->public_key_id] = table_.keys();
    table_ = {};
    must_catch_up_ = false;
    if (const auto known = remembered_.extract(identity.public_key_id)) table_.remember(known.mapped());
  }
  view_.identity = identity;
}

void Worker::fetch_clock() {
  const std::optional<ClockReading> clock = module_->read_clock();
  wall_at_clock_reading_ = wall_less_stopwatch();
  view_.clock_ahead.reset();
  view_.tid_window = clock ? clock->tid_window : std::nullopt;
  if (!clock) return;
  // Two clocks that agree can be read on either side of a tick.
  const std::chrono::seconds ahead = clock->time - base::utc_now();
  view_.clock_ahead = std::chrono::abs(ahead) <= 1s ? 0s : ahead;
}

/// One step of a listing: the names of the slots, or the next of them.
void Worker::fetch_slots() {
  const Time began = now_();
  bool keys_differ = false;
  bool state_differs = false;
  if (slots_to_read_.empty()) {
    const std::vector<std::string> names = module_->list_slots();
    keys_differ = table_.keep_slots(names);
    slots_to_read_.assign(names.begin(), names.end());
    listing_took_ = 0s;
  } else {
    const std::string name = slots_to_read_.front();
    try {
      // Another host may delete a slot between the two commands.
      const KeySlot slot = module_->read_slot(name).value_or(KeySlot{name});
      state_differs = view_.is_listed && !table_.agrees_with(slot);
      keys_differ = table_.put_slot(slot);
    } catch (const SenselessReply& failure) {
      table_.set_slot_aside(name, failure.what());
    } catch (const ModuleRefusal& refusal) {
      if (refusal.about() == ModuleRefusal::About::kDevice) throw;
      table_.set_slot_aside(name, refusal.what());
    }
    slots_to_read_.pop_front();
  }
  // Another host may have put other keys into the very same registers.
  if ((keys_differ || state_differs) && view_.is_listed && !module_->is_exclusive()) table_.doubt();
  must_catch_up_ = must_catch_up_ || keys_differ;
  listing_took_ += now_() - began;
  if (!slots_to_read_.empty()) return;
  view_.is_listed = true;
  needed_.erase(Check::kSlots);
  timetable_.done(Check::kSlots, listing_took_, now_());
}

void Worker::fetch_register(int number) {
  const Time began = now_();
  has_news_ = true;
  try {
    const std::optional<StoredKey> key = module_->read_key(number);
    if (key) {
      key_read_time_ = std::min(key_read_time_.value_or(Duration::max()), now_() - began);
      quickest_key_read_ = std::min(quickest_key_read_.value_or(Duration::max()), *key_read_time_);
    }
    if (!table_.put_register(number, key, began)) return;
    // Keys do not move alone. A listing tells of registers that have come or gone.
    if (!std::exchange(must_catch_up_, true)) needed_.insert(Check::kSlots);
  } catch (const UnusableRegister& flaw) {
    table_.set_aside(number, flaw, began);
  } catch (const LinkFailure& failure) {
    if (failure.delivery() == LinkFailure::Delivery::kUnknown) table_.note_silence(number, now_());
    throw;
  }
}

}  // namespace hsm
