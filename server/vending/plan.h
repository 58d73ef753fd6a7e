#pragma once

#include "config/settings.h"
#include "db/ledger/rows.h"
#include "db/users.h"
#include "hsm_driver/pool/catalog.h"
#include "hsm_driver/pool/order.h"
#include "server/vending/request.h"

// These pure functions turn a call's arguments into what a module must do. They throw Refusal.

namespace server {

struct Plan {
  hsm::Order order;                   ///< its minute is the claim's earliest, until the database picks one
  std::optional<db::TidClaim> claim;  ///< empty for a key change alone
};

sts::Meter check_meter(const MeterConfig& config);

/// Returns the ways to serve a request, the best first. There are several if it brings a key change that
/// nobody asked for, since that must never cost a sale. Throws the best one's refusal if there is none.
std::vector<Plan> make_plans(const Request& request, const hsm::KeyCatalog& catalog, base::UtcSecond now,
                             const config::Vending& settings);

hsm::Choices orders_of(const std::vector<Plan>& plans);

/// Gives each plan the minute that was claimed for `claimed`, and returns the orders that can use it.
hsm::Choices orders_at(std::vector<Plan>& plans, const hsm::Order& claimed, base::UtcMinute minute);

/// Refuses what the user's supply groups or limit for one token do not allow.
void check_user_limits(const db::User& user, const hsm::Order& order);

/// Refuses a credit call that asks for more than a till needs, unless the user may.
void check_plain_sale(const db::User& user, const Request& request);

/// Joins a module's tokens with what describes them.
sts::Issue to_issue(const hsm::Order& order, const hsm::Attempt& done, const std::string& id_sm);

}  // namespace server
