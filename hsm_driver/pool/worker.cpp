// A module's health, and commands for operators. worker_checks.cpp and worker_orders.cpp have the rest.

#include "hsm_driver/pool/worker.h"

#include <utility>

namespace hsm {
namespace {

constexpr std::chrono::milliseconds kPauseWhenAbsent{500};
constexpr std::chrono::seconds kPauseWhenFaulty{2};

}  // namespace

Worker::Worker(std::unique_ptr<SecurityModule> module, ModuleView unread, Stopwatch stopwatch)
    : module_(std::move(module)),
      now_(std::move(stopwatch)),
      view_(std::move(unread)),
      timetable_(!module_->is_exclusive()) {
  view_.agrees_keys = module_->key_agreement() != nullptr;
  rejoin(Health::kJoining, view_.trouble);
}

void Worker::remember(const std::string& public_key_id, std::vector<StoredKey> keys) {
  if (view_.identity && view_.identity->public_key_id == public_key_id) {
    table_.remember(keys);
    has_news_ = true;
  } else {
    remembered_[public_key_id] = std::move(keys);
  }
}

void Worker::run(const Command& command, const std::optional<std::string>& public_key_id) {
  if (public_key_id && view_.health != Health::kReady)
    throw LinkFailure(LinkFailure::Delivery::kNotSent, view_.trouble);
  if (public_key_id && view_.identity->public_key_id != *public_key_id)
    throw LinkFailure(LinkFailure::Delivery::kNotSent, "it has been swapped for another");
  has_news_ = true;
  try {
    command(*module_, table_);
    busy_at_ = now_();
  } catch (const LinkFailure& failure) {
    lose(failure);
    throw;
  } catch (const ModuleRefusal& refusal) {
    busy_at_ = now_();
    if (refusal.about() == ModuleRefusal::About::kDevice && view_.health == Health::kReady)
      rejoin(Health::kJoining, refusal.what());
    throw;
  }
}

std::optional<ModuleView> Worker::take_news() {
  if (!std::exchange(has_news_, false)) return std::nullopt;
  ModuleView view = view_;
  table_.describe(view);
  return view;
}

void Worker::guarded(const std::function<void()>& commands) {
  has_news_ = true;
  try {
    commands();
  } catch (const std::exception& failure) {
    lose(failure);
  }
}

/// A module that was ready gets a second chance before it counts as absent.
void Worker::lose(const std::exception& failure) {
  if (dynamic_cast<const LinkFailure*>(&failure) == nullptr) return rejoin(Health::kFaulty, failure.what());
  rejoin(view_.health == Health::kReady ? Health::kJoining : Health::kAbsent, failure.what());
}

/// Anything may have happened to the module, or it may be another. What was known of it is kept, in doubt.
void Worker::rejoin(Health health, const std::string& trouble) {
  view_.health = health;
  view_.trouble = trouble;
  view_.is_listed = false;
  has_news_ = true;
  table_.doubt();
  needed_ = {Check::kIdentity, Check::kLicence, Check::kClock};
  slots_to_read_.clear();
  key_read_time_.reset();
  rejoin_at_ = now_();
  if (health == Health::kAbsent) rejoin_at_ += kPauseWhenAbsent;
  if (health == Health::kFaulty) rejoin_at_ += kPauseWhenFaulty;
}

}  // namespace hsm
