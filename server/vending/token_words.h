#pragma once

#include <string>
#include <string_view>

#include "sts/meter_test.h"
#include "sts/transfer.h"

// What a token does, in a customer's words.

namespace server {

/// Takes the API's description and amount. Empty for a token that has no better words than its description.
std::string management_in_words(std::string_view description, std::size_t amount);

/// Gives words such as "Electricity 10.2 kWh" or "Clear all credit".
std::string in_words(const sts::Transfer& transfer);

/// Says which meters take the test: "any meter", "meters of maker 12" or "no meter".
std::string meters_for(const sts::MeterTest& test);

}  // namespace server
