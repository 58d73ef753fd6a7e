#pragma once

#include "net/listener.h"
#include "server/services.h"

namespace server {

/// Answers a client's framed calls, one after another, until it leaves or breaks the protocol.
base::Task<> serve_thrift(const Services& services, net::Connection& connection);

}  // namespace server
