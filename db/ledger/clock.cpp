#include "db/ledger/clock.h"

#include <cassert>

#include "db/ledger/deadlines.h"

namespace db {
namespace {

std::chrono::microseconds on_stopwatch(base::Deadline moment) {
  return std::chrono::floor<std::chrono::microseconds>(moment.time_since_epoch());
}

}  // namespace

void DatabaseTime::note(Instant reading, base::Deadline sent, base::Deadline received) {
  assert(sent <= received);
  const Offset least = reading.time_since_epoch() - on_stopwatch(received);
  const Offset most = reading.time_since_epoch() - on_stopwatch(sent);
  if (offset_ && least <= *offset_ && *offset_ <= most) return;
  if (offset_ && std::chrono::abs(least - *offset_) > Deadlines::kMostIdLead) {
    const bool is_in_a_run = jumped_at_ != base::Deadline() && received < jumped_at_ + Deadlines::kMissLife;
    least_offset_ = std::min({least, *offset_, is_in_a_run ? least_offset_ : least});
    jumped_at_ = received;
  }
  offset_ = least;
}

Instant DatabaseTime::at(base::Deadline moment) const {
  return Instant(on_stopwatch(moment) + offset_.value());
}

Instant DatabaseTime::earliest_at(base::Deadline moment) const {
  return moment <= jumped_at_ ? Instant(on_stopwatch(moment) + least_offset_) : at(moment);
}

}  // namespace db
