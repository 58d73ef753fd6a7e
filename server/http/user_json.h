#pragma once

#include "base/json.h"
#include "db/users.h"

namespace server {

/// All but the password's hash.
inline base::Json to_json(const db::User& user) {
  using base::Json;
  return Json::Object{{"name", user.name},
                      {"roles", Json::of(user.roles)},
                      {"disabled", user.disabled},
                      {"safeReplay", user.safe_replay},
                      {"supplyGroups", Json::of(user.supply_groups)},
                      {"unitsPerToken", user.units.per_token},
                      {"unitsPerDay", user.units.per_day},
                      {"currencyPerToken", user.currency.per_token},
                      {"currencyPerDay", user.currency.per_day},
                      {"tokensPerMeter", user.tokens_per_meter},
                      {"callsPerMinute", user.calls_per_minute}};
}

}  // namespace server
