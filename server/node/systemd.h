#pragma once

#include <string_view>

#include "base/async/loop.h"

// What a unit of Type=notify tells systemd. Under any other parent these do nothing.

namespace server::systemd {

/// Shows what the start is waiting for, and asks for more time.
void tell_starting(std::string_view waiting_for);

/// Says that the node is ready. Then feeds the watchdog from the event loop until the group ends, so that a
/// frozen node is restarted.
void tell_serving(base::TaskGroup& group);

void tell_stopping();

}  // namespace server::systemd
