#pragma once

#include <string>
#include <string_view>

#include "config/language.h"
#include "sts/meter_test.h"
#include "sts/transfer.h"

// What a token does, in a customer's words.

namespace server {

/// Takes the API's description and amount. Empty for a token that has no better words than its description.
std::string management_in_words(std::string_view description, std::size_t amount,
                                const config::Language& language = config::Language::english());

/// Gives words such as "Electricity 10.2 kWh", "Water KES 100.00" or "Clear all credit". `currency` may be
/// empty.
std::string in_words(const sts::Transfer& transfer, const config::Language& language,
                     std::string_view currency);

/// Says which meters take the test: "any meter", "meters of maker 12" or "no meter".
std::string meters_for(const sts::MeterTest& test,
                       const config::Language& language = config::Language::english());

}  // namespace server
