#pragma once

#include "net/http_message.h"
#include "server/vending/request.h"

namespace cli {

/// Turns a request into a call of the JSON API. An unfinished batch is known by a digest of these bodies, so
/// for the same request a body must stay the same in every release.
net::HttpRequest to_http(const server::Request& request, bool is_dry_run);

}  // namespace cli
