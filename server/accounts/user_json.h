#pragma once

#include "base/json.h"
#include "server/accounts/user_admin.h"

// Users and their changes, with the names that the JSON API gives them.

namespace server {

/// Writes the user's name, roles, flags and limits, and never the password's hash.
base::Json to_json(const db::User& user);

/// Writes the fields that are given, but for the password.
base::Json to_json(const UserChange& change);
/// Reads a change back from what to_json() wrote.
UserChange to_user_change(const base::Json& json);

}  // namespace server
