#pragma once

#include "base/json.h"

// What the JSON API says of changes that wait for a second person, printed for a person.

namespace cli {

/// If this reply says that the change waits, prints that, in words or as JSON, and returns true.
bool print_if_waiting(const base::Json& reply, bool as_json);

/// The same words, for a command whose standard output is for something else.
std::string describe_waiting(const base::Json& reply);

/// Of GET /v1/approvals/{id}.
std::string describe_request(const base::Json& request);

}  // namespace cli
