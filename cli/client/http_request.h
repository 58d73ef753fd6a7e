#pragma once

#include "base/json.h"
#include "net/http_message.h"
#include "server/vending/request.h"

namespace cli {

/// The JSON API's meterConfig, without any newConfig.
base::Json meter_json(const server::MeterConfig& meter);

/// Turns a request into a call of the JSON API. An unfinished batch is known by a digest of these bodies, so
/// for the same request a body must stay the same in every release.
net::HttpRequest to_http(const server::Request& request, bool is_dry_run);

}  // namespace cli
