#pragma once

#include <memory>
#include <optional>
#include <string>

#include "base/utc.h"

namespace config {

/// A zone of this machine's time zone database. The default is UTC. Any thread may use it.
class TimeZone {
 public:
  struct Reading {
    std::chrono::local_seconds time;
    std::string zone;  ///< such as "EAT", or "+03" where the zone has no letters
  };

  /// Finds a name such as Africa/Nairobi, in any letter case.
  static std::optional<TimeZone> find(std::string_view name);

  const std::string& name() const { return name_; }

  /// What the zone's clocks show at this moment.
  Reading at(base::UtcSecond moment) const;
  /// Writes a moment as "2026-03-02T15:00:00+03:00", or with Z for UTC.
  std::string to_iso(base::UtcSecond moment) const;
  /// When the zone's clocks show this time. Of a time that they show twice, it is the later.
  base::UtcSecond moment_of(std::chrono::local_seconds time) const;

 private:
  std::string name_ = "UTC";
  std::shared_ptr<void> rules_;  ///< GLib's; null for UTC
};

}  // namespace config
