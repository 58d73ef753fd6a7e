#pragma once

#include "db/meters/record.h"
#include "db/users.h"
#include "server/vending/request.h"
#include "sts/refusal.h"

// What a meter's record means for a call. These are pure functions.

namespace server {

/// Describes a meter's key, as in "key 600001/2, TI 1, EA 11".
std::string key_in_words(const sts::Meter& meter);

sts::Refusal no_record(const sts::MeterPan& pan);

/// Completes a call that gave only the number. Either the call or the record may forbid an automatic change.
/// Throws Refusal.
Request with_record(Request request, const db::MeterRecord& record);

/// Why the record refuses a call that names this meter and key, if it does. It tells nothing of a record that
/// is outside the user's supply groups.
std::optional<sts::Refusal> objection_for(const db::User& user, const db::MeterRecord& record,
                                          const sts::Meter& named, bool needs_its_key);

}  // namespace server
