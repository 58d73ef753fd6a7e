#pragma once

#include "net/listener.h"
#include "server/services.h"

namespace server {

/// Answers a client's HTTP requests, one after another, until it leaves.
base::Task<> serve_http(const Services& services, net::Connection& connection);

}  // namespace server
