#include "server/accounts/user_json.h"

namespace server {
namespace {

using base::Json;

template <class Value>
std::vector<Value> values_in(const Json& array) {
  std::vector<Value> values;
  for (const Json& item : array.items()) values.push_back(*item.as<Value>());
  return values;
}

}  // namespace

Json to_json(const db::User& user) {
  Json json = Json::Object{{"name", user.name},
                           {"roles", Json::of(user.roles)},
                           {"disabled", user.disabled},
                           {"safeReplay", user.safe_replay},
                           {"supplyGroups", Json::of(user.supply_groups)},
                           {"unitsPerToken", user.units.per_token},
                           {"unitsPerDay", user.units.per_day},
                           {"currencyPerToken", user.currency.per_token},
                           {"currencyPerDay", user.currency.per_day},
                           {"tokensPerMeter", user.tokens_per_meter},
                           {"callsPerMinute", user.calls_per_minute},
                           {"revision", user.revision}};
  if (!user.purposes.empty()) json.set("purposes", Json::of(user.purposes));
  if (user.default_purpose != db::kSale) json.set("defaultPurpose", user.default_purpose);
  return json;
}

Json to_json(const UserChange& change) {
  Json json = Json::Object();
  if (change.roles) json.set("roles", Json::of(*change.roles));
  if (change.disabled) json.set("disabled", *change.disabled);
  if (change.safe_replay) json.set("safeReplay", *change.safe_replay);
  if (change.supply_groups) json.set("supplyGroups", Json::of(*change.supply_groups));
  if (change.purposes) json.set("purposes", Json::of(*change.purposes));
  if (change.default_purpose) json.set("defaultPurpose", *change.default_purpose);
  for (const auto& [name, limit] : kLimitFields) {
    if (change.*limit) json.set(std::string(name), *(change.*limit));
  }
  return json;
}

UserChange to_user_change(const Json& json) {
  UserChange change;
  for (const auto& [name, value] : json.members()) {
    if (name == "roles") change.roles = values_in<std::string>(value);
    if (name == "disabled") change.disabled = value.is_true();
    if (name == "safeReplay") change.safe_replay = value.is_true();
    if (name == "supplyGroups") change.supply_groups = values_in<std::int64_t>(value);
    if (name == "purposes") change.purposes = values_in<std::string>(value);
    if (name == "defaultPurpose") change.default_purpose = value.text();
    for (const auto& [limit_name, limit] : kLimitFields) {
      if (name != limit_name) continue;
      (change.*limit).emplace(value.is_null() ? std::nullopt : std::optional(*value.as<std::int64_t>()));
    }
  }
  return change;
}

}  // namespace server
