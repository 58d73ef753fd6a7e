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

 private:
  std::string name_ = "UTC";
  std::shared_ptr<void> rules_;  ///< GLib's; null for UTC
};

}  // namespace config
