#pragma once

#include "server/http/fields.h"
#include "server/vending/request.h"

// These read how a JSON call names its meter. They throw Refusal.

namespace server {

/// Reads a body's `drn` or its `meterConfig`, with its `autoKeyChange`. A meterConfig that has nothing of the
/// meter but its number is the same as `drn`.
MeterConfig read_meter(const Fields& body);

/// Reads the `newConfig` of a body or a meterConfig. A call by number may leave it out, or any part of it.
Amendment read_amendment(const Fields& parent, bool is_by_number);

/// Reads the `meterConfig` of a body, to be the record of the meter `drn`.
MeterConfig read_config_to_keep(const Fields& body, const std::string& drn);

}  // namespace server
