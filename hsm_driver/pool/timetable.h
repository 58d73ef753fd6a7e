#pragma once

#include <array>
#include <chrono>

namespace hsm {

using Time = std::chrono::steady_clock::time_point;
using Duration = std::chrono::steady_clock::duration;

/// What a health check reads from a module.
enum class Check { kIdentity, kLicence, kClock, kSlots, kRegister, kSetAside };

/// When each routine health check is due. The longer one takes, the more seldom it is made.
class Timetable {
 public:
  static constexpr Duration kShortestPeriod = std::chrono::seconds(2);
  /// While orders flow, checks get one part in this many of the link's time.
  static constexpr int kShareWhenBusy = 60;

  struct Turn {
    Check check;
    Time at;
  };

  /// Slots change only by our own commands unless the link `is_shared` with other hosts.
  explicit Timetable(bool is_shared) : is_shared_(is_shared) {}

  void done(Check check, Duration took, Time now);
  /// Sets the cost and the due time of a check that has not been timed yet.
  void expect(Check check, Duration cost, Time due_at);

  /// With `has_backlog`, registers are read one after another for as long as the link is idle.
  Turn next(bool is_busy, bool has_backlog) const;

 private:
  struct Entry {
    Duration cost{};
    Time done_at;
    Time due_at;
  };

  bool is_shared_;
  std::array<Entry, 6> entries_;
  Time last_done_at_;
};

}  // namespace hsm
