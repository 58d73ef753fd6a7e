#pragma once

#include "net/listener.h"
#include "server/services.h"

namespace server {

class ConsoleMeter;

/// Reads the table of routes, so that no request waits for that. Throws std::logic_error if it does not fit
/// the handlers.
void prepare_http();

/// Answers a client's HTTP requests, one after another, until it leaves. `meter` may be null.
base::Task<> serve_http(const Services& services, net::Connection& connection, ConsoleMeter* meter);

/// Does as serve_http(), with only the routes for health checks and metrics.
base::Task<> serve_status(const Services& services, net::Connection& connection);

}  // namespace server
