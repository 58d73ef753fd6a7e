#pragma once

#include "base/json.h"
#include "server/accounts/user_admin.h"

// Users and their changes, with the names that the JSON API gives them.

namespace server {

/// All but the password's hash.
base::Json to_json(const db::User& user);

/// The fields that are given, but for the password.
base::Json to_json(const UserChange& change);
/// Of what that wrote.
UserChange to_user_change(const base::Json& json);

}  // namespace server
