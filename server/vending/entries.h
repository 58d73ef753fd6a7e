#pragma once

#include "server/vending/dispatch.h"
#include "server/vending/plan.h"
#include "sts/refusal.h"

// Between a vend and what the ledger holds of it.

namespace server {

/// The call as it came, valid or not, so that a search finds a refused one too.
db::Request to_record(const db::User& user, const Request& request, const Origin& origin);
db::Request to_record(const db::User& user, const MeterTestRequest& request, const Origin& origin);

/// Of a call by number, once its meter's record has completed it. Its arguments stay as they came.
void add_source(db::Request& record, const Request& completed);

void add_plan(db::Request& record, const Plan& plan, const db::User& user,
              const hsm::Reservation& reservation);

/// What to tell the caller of a decision that stops its request.
sts::Refusal refusal_for(const db::Request& record, const db::User& user);
sts::Refusal refusal_for(const Dispatched& failed);

db::Result result_of(const sts::Refusal& refusal);
db::Result result_of(const Dispatched& failed);

}  // namespace server
