#include "server/node/systemd.h"

#include <fmt/core.h>
#include <systemd/sd-daemon.h>

namespace server::systemd {

void tell_starting(std::string_view waiting_for) {
  sd_notify(0, fmt::format("STATUS=Waiting for {}\nEXTEND_TIMEOUT_USEC=60000000", waiting_for).c_str());
}

void tell_serving(base::TaskGroup& group) {
  sd_notify(0, "READY=1\nSTATUS=Serving");
  std::uint64_t limit_us = 0;
  if (sd_watchdog_enabled(0, &limit_us) > 0)
    group.every(std::chrono::microseconds(limit_us / 3), [] { sd_notify(0, "WATCHDOG=1"); });
}

void tell_stopping() { sd_notify(0, "STOPPING=1"); }

}  // namespace server::systemd
