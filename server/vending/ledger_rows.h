#pragma once

#include "server/vending/dispatch.h"
#include "server/vending/plan.h"
#include "sts/refusal.h"

// These translate between a sale and what the ledger holds of it.

namespace server {

/// Makes the ledger's row of a call as it came, valid or not, so that a search finds a refused one too.
db::Request to_row(const db::User& user, const Request& request, const Origin& origin);
db::Request to_row(const db::User& user, const MeterTestRequest& request, const Origin& origin);

/// Adds the key that a call by number took from its meter's record. The call's arguments stay as they came.
void add_record(db::Request& row, const Request& completed);

void add_plan(db::Request& row, const Plan& plan, const db::User& user, const hsm::Reservation& reservation);

/// What to tell the caller of a decision that stops its request.
sts::Refusal refusal_for(const db::Request& row, const db::User& user);
sts::Refusal refusal_for(const Dispatched& failed);

db::Result result_of(const sts::Refusal& refusal);
db::Result result_of(const Dispatched& failed);

}  // namespace server
