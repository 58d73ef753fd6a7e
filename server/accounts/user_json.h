#pragma once

#include <array>

#include "base/json.h"
#include "server/accounts/user_admin.h"

// Users and their changes, with the names that the JSON API gives them.

namespace server {

inline constexpr std::array<std::pair<std::string_view, UserChange::Limit UserChange::*>, 6> kLimitFields{{
    {"unitsPerToken", &UserChange::units_per_token},
    {"unitsPerDay", &UserChange::units_per_day},
    {"currencyPerToken", &UserChange::currency_per_token},
    {"currencyPerDay", &UserChange::currency_per_day},
    {"tokensPerMeter", &UserChange::tokens_per_meter},
    {"callsPerMinute", &UserChange::calls_per_minute},
}};

/// Writes the user's name, roles, flags and limits, and never the password's hash.
base::Json to_json(const db::User& user);

/// Writes the fields that are given, but for the password.
base::Json to_json(const UserChange& change);
/// Reads a change back from what to_json() wrote.
UserChange to_user_change(const base::Json& json);

}  // namespace server
