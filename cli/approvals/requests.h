#pragma once

#include "base/json.h"

// What the JSON API says of changes that wait for a second person, printed for a person.

namespace cli {

/// If this reply says that the change waits, prints that, in words or as JSON, and returns true.
bool print_if_waiting(const base::Json& reply, bool as_json);

/// Returns the words that print_if_waiting() prints, for a command whose standard output has another use.
std::string describe_waiting(const base::Json& reply);

/// Puts the reply of GET /v1/approvals/{id} into words.
std::string describe_request(const base::Json& request);

}  // namespace cli
