#pragma once

#include <string_view>

#include "base/async/loop.h"

// What a unit of Type=notify tells systemd. Under any other parent these do nothing.

namespace server::systemd {

/// Shows what the start is waiting for, and asks for more time.
void tell_starting(std::string_view waiting_for);

/// Also feeds the watchdog from the event loop until the group ends, so that a frozen node is restarted.
void tell_serving(base::TaskGroup& group);

void tell_stopping();

}  // namespace server::systemd
