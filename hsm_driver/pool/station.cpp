// Keeping the view true. station_orders.cpp has the rest of the class.

#include "hsm_driver/pool/station.h"

#include <utility>

namespace hsm {
namespace {

using namespace std::chrono_literals;

enum Step : std::size_t { kIdentity, kLicence, kClock, kSlots, kFirstKey };

/// A survey takes no further step after this long. On a quick link that is enough for all of them.
constexpr auto kSurveyTime = 20ms;

/// Stays the same until the node's clock is set.
std::chrono::nanoseconds wall_less_stopwatch() {
  return std::chrono::system_clock::now().time_since_epoch() -
         std::chrono::steady_clock::now().time_since_epoch();
}

}  // namespace

Station::Station(std::unique_ptr<SecurityModule> module, ModuleView unread)
    : module_(std::move(module)), view_(std::move(unread)) {}

void Station::survey(bool is_idle) {
  guarded([&] {
    if (view_.health != Health::kReady) return join();
    if (std::chrono::abs(wall_less_stopwatch() - wall_at_clock_reading_) > 2s) read_clock();
    // An idle cable is the one that can be moved to another module without a command failing.
    if (is_idle && next_step_ != kIdentity) survey_step(kIdentity);
    const Clock::time_point stop = Clock::now() + kSurveyTime;
    do {
      survey_step(next_step_);
      next_step_ = (next_step_ + 1) % (kFirstKey + view_.keys.size());
    } while (next_step_ != kIdentity && Clock::now() < stop);
  });
}

bool Station::read_counters() {
  if (view_.health != Health::kReady) return false;
  guarded([&] {
    view_.licence = module_->read_licence();
    read_clock();
  });
  return view_.health == Health::kReady;
}

void Station::read_limits() {
  for (std::size_t i = 0; view_.health == Health::kReady && i < view_.keys.size(); ++i) {
    const sts::KeyAttributes& key = std::next(view_.keys.begin(), static_cast<int>(i))->second.attributes;
    if (key.units_left || key.currency_left) guarded([&] { survey_step(kFirstKey + i); });
  }
}

void Station::manage(const Management& commands) {
  guarded([&] { join(); });
  if (view_.health != Health::kReady) throw LinkFailure(LinkFailure::Outcome::kNotSent, view_.trouble);
  std::exception_ptr error;
  try {
    commands(*module_, view_);
  } catch (...) {
    error = std::current_exception();
  }
  keys_are_stale_ = true;
  guarded([&] { join(); });
  if (error) std::rethrow_exception(error);
}

std::optional<ModuleView> Station::take_news() {
  if (!std::exchange(has_news_, false)) return std::nullopt;
  return view_;
}

void Station::guarded(const std::function<void()>& commands) {
  has_news_ = true;
  try {
    commands();
  } catch (const LinkFailure& failure) {
    set_health(view_.health == Health::kReady ? Health::kJoining : Health::kAbsent, failure.what());
  } catch (const std::exception& failure) {
    set_health(Health::kFaulty, failure.what());
  }
}

void Station::set_health(Health health, const std::string& trouble) {
  view_.health = health;
  view_.trouble = trouble;
  has_news_ = true;
  if (health != Health::kReady) sure_at_.clear();
  if (!view_.is_present()) keys_are_stale_ = true;
}

void Station::join() {
  const Identity identity = module_->identify();
  std::vector<KeySlot> slots = module_->list_slots();
  if (identity != view_.identity || slots != view_.slots) keys_are_stale_ = true;
  if (identity != view_.identity) view_.keys.clear();
  view_.identity = identity;
  view_.slots = std::move(slots);
  view_.agrees_keys = module_->key_agreement() != nullptr;
  view_.licence = module_->read_licence();
  read_clock();
  // On a serial link this takes seconds. After a mere glitch, each key is confirmed when next used.
  if (keys_are_stale_) read_keys();
  set_health(Health::kReady, "");
}

void Station::read_keys() {
  std::map<sts::KeyId, StoredKey> keys;
  sure_at_.clear();
  for (const KeySlot& slot : view_.slots) {
    for (const int number : slot.registers) {
      const Clock::time_point began = Clock::now();
      const std::optional<StoredKey> key = module_->read_key(number);
      if (!key) continue;
      quickest_key_read_ = std::min(quickest_key_read_, Clock::now() - began);
      keys[key->attributes.id] = *key;
      sure_at_[key->attributes.id] = began;
    }
  }
  view_.keys = std::move(keys);
  keys_are_stale_ = false;
  next_step_ = kIdentity;
}

void Station::read_clock() {
  const std::optional<base::UtcSecond> time = module_->read_clock();
  wall_at_clock_reading_ = wall_less_stopwatch();
  view_.clock_ahead.reset();
  // Two clocks that agree can be read on either side of a tick.
  if (time)
    view_.clock_ahead = std::chrono::abs(*time - base::utc_now()) <= 1s ? 0s : *time - base::utc_now();
}

void Station::survey_step(std::size_t step) {
  bool is_as_known = true;
  switch (step) {
    case kIdentity: is_as_known = module_->identify() == view_.identity; break;
    case kLicence: view_.licence = module_->read_licence(); break;
    case kClock: read_clock(); break;
    case kSlots: is_as_known = module_->list_slots() == view_.slots; break;
    default:
      if (step - kFirstKey >= view_.keys.size()) break;
      is_as_known = confirm(std::next(view_.keys.begin(), static_cast<int>(step - kFirstKey))->second);
  }
  if (is_as_known) return;
  keys_are_stale_ = true;
  join();
}

bool Station::confirm(const StoredKey& key) {
  const Clock::time_point began = Clock::now();
  const std::optional<StoredKey> found = module_->read_key(key.register_number);
  if (!found || !is_same_key(found->attributes, key.attributes) ||
      found->attributes.ken != key.attributes.ken) {
    return false;
  }
  sure_at_[found->attributes.id] = began;
  StoredKey& known = view_.keys.at(found->attributes.id);
  has_news_ = has_news_ || known != *found;
  known = *found;
  return true;
}

}  // namespace hsm
