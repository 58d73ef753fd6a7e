#include "hsm_driver/pool/timetable.h"

#include <algorithm>

namespace hsm {
namespace {

/// How many times its own length a check rests on an idle link.
int rest_of(Check check, bool is_shared) {
  switch (check) {
    // An idle cable is the one that can be moved to another module without a command failing.
    case Check::kIdentity: return 1;
    case Check::kRegister: return 10;
    // A sale that comes during the list of 999 registers waits five seconds.
    case Check::kSlots: return is_shared ? 60 : 600;
    default: return 30;
  }
}

}  // namespace

void Timetable::done(Check check, Duration took, Time now) {
  entries_.at(static_cast<std::size_t>(check)) = {
      took, now, now + std::max(kShortestPeriod, took * rest_of(check, is_shared_))};
  last_done_at_ = now;
}

void Timetable::expect(Check check, Duration cost, Time due_at) {
  entries_.at(static_cast<std::size_t>(check)) = {.cost = cost, .due_at = due_at};
}

Timetable::Turn Timetable::next(bool is_busy, bool has_backlog) const {
  Turn first{Check::kIdentity, Time::max()};
  for (std::size_t at = 0; at < entries_.size(); ++at) {
    const auto check = static_cast<Check>(at);
    const Time due_at = check == Check::kRegister && has_backlog ? entries_[at].done_at : entries_[at].due_at;
    if (due_at < first.at) first = {check, due_at};
  }
  // A check earns its time before it takes it, so that no short spell of sales loses much to a long one.
  const Duration cost = entries_.at(static_cast<std::size_t>(first.check)).cost;
  if (is_busy) first.at = std::max(first.at, last_done_at_ + cost * kShareWhenBusy);
  return first;
}

}  // namespace hsm
