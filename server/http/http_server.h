#pragma once

#include "net/listener.h"
#include "server/services.h"

namespace server {

class ConsoleMeter;

/// Answers a client's HTTP requests, one after another, until it leaves. `meter` may be null.
base::Task<> serve_http(const Services& services, net::Connection& connection, ConsoleMeter* meter);

/// The same, with only the routes for health checks and metrics.
base::Task<> serve_status(const Services& services, net::Connection& connection);

}  // namespace server
