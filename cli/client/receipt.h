#pragma once

#include "base/json.h"

namespace cli {

/// Prints a list of the API's tokens, in the order in which the meter must get them.
void print_receipt(const base::Json& tokens);

/// "Credit:Electricity 10.2 kWh".
std::string describe_token(const base::Json& token);

}  // namespace cli
