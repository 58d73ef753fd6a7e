#pragma once

#include "base/async/loop.h"
#include "db/values.h"

namespace db {

/// A node's two clocks. Tests put their own in its place.
class Clock {
 public:
  virtual ~Clock() = default;

  /// The stopwatch, which nobody can set. Safe from any thread.
  virtual base::Deadline steady() const { return base::Clock::now(); }
  /// The time of day, which may be wrong and may jump.
  virtual Instant wall() const {
    return std::chrono::floor<std::chrono::microseconds>(std::chrono::system_clock::now());
  }
  virtual base::Task<> sleep(base::Clock::duration wait) { return base::sleep(wait); }
};

/// The database's clock, which dates every record, as a node estimates it from the readings that come with
/// its commits. The estimate runs on the node's stopwatch, and errs towards the past.
class DatabaseTime {
 public:
  /// Notes that the database's clock showed `reading` at some moment between `sent` and `received`.
  void note(Instant reading, base::Deadline sent, base::Deadline received);

  bool is_known() const { return offset_.has_value(); }

  /// Estimates what the database's clock shows at a moment. This and earliest_at() need is_known().
  Instant at(base::Deadline moment) const;
  /// Like at(), but if the clock has jumped since that moment, returns the earliest that it may have shown.
  Instant earliest_at(base::Deadline moment) const;

 private:
  using Offset = std::chrono::microseconds;

  std::optional<Offset> offset_;  ///< the database's clock less the stopwatch
  base::Deadline jumped_at_;
  Offset least_offset_{};  ///< the lowest `offset_` in the latest run of jumps
};

}  // namespace db
