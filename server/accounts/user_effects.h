#pragma once

#include "db/users.h"
#include "server/approvals/gate.h"

// A change to a user, in words for the person who is to approve it.

namespace server {

Effects effects_of_adding(const std::string& actor, const db::User& user);
Effects effects_of_changing(const std::string& actor, const db::User& before, const db::User& after);

/// Whether anything but the password differs.
bool has_other_settings(const db::User& before, const db::User& after);

/// Lists each setting that differs, with its old and its new value, as db::AuditEntry has them.
base::Json changes_to_json(const db::User& before, const db::User& after);

}  // namespace server
