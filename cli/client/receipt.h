#pragma once

#include "base/json.h"
#include "sts/meter_test.h"

namespace cli {

/// Prints a list of the API's tokens, in the order in which the meter must get them.
void print_receipt(const base::Json& tokens);

/// The same without the advice to update the meter's record.
void print_tokens(const base::Json& tokens);

/// Of a reply of the JSON API: any pending key change, each token of it marked `isPending`, and then
/// `tokens`.
base::Json all_tokens_in(const base::Json& reply);

/// Prints such a reply. The meter's record has followed any key change in it.
void print_sale_by_number(const base::Json& reply);

/// Prints the answer to a dry run.
void print_plan(const base::Json& plan, const std::string& meter);

/// "Credit:Electricity 10.2 kWh", or "Clear all credit (ClearCredit)". Scripts look for the API's
/// description.
std::string describe_token(const base::Json& token);

bool is_key_change(const base::Json& token);

/// Of the API's MeterTestToken.
sts::MeterTest meter_test_in(const base::Json& token);

/// "any meter", "meters of maker 12" or "no meter".
std::string meters_for(const sts::MeterTest& test);

}  // namespace cli
