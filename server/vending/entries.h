#pragma once

#include "server/vending/dispatch.h"
#include "server/vending/plan.h"
#include "sts/refusal.h"

// Between a vend and what the ledger holds of it.

namespace server {

/// So that a search by meter finds a refused request too.
std::optional<sts::MeterPan> pan_if_valid(const std::string& drn);

void add_plan(db::Opening& opening, const Plan& plan, const db::User& user,
              const hsm::Reservation& reservation);

/// What to tell the caller of a verdict that stops its request.
sts::Refusal refusal_for(const db::Opening& opening, const db::User& user);

db::Ending ending_of(const sts::Refusal& refusal);
db::Ending ending_of(const Dispatched& failed);

}  // namespace server
