#include <algorithm>

#include "config/settings.h"
#include "server/accounts/password_rules.h"
#include "server/accounts/permissions.h"
#include "server/accounts/user_admin.h"
#include "server/http/fields.h"
#include "server/http/route.h"
#include "server/http/user_json.h"

namespace server {
namespace {

using base::Json;

Reply sign_in(HttpCall& call) {
  const Fields body = Fields::of_body(call.request, {"username", "password", "console"});
  const config::SignIn& lives = call.services.settings.sign_in;
  const std::chrono::seconds life =
      body.flag_or("console", false) ? lives.console_token_life : lives.token_life;
  const Credentials credentials{body.text("username"), body.text("password"), call.address};
  const std::string token = co_await call.services.sessions.sign_in(credentials, life);
  co_return json_response(Json().set("accessToken", token).set("expiresInSeconds", life.count()));
}

Reply show_session(HttpCall& call) {
  co_return json_response(
      Json().set("user", to_json(*call.caller)).set("hasVirtualMeter", call.meter != nullptr));
}

Reply sign_out(HttpCall& call) {
  Fields::refuse_query(call.request);
  co_await call.services.sessions.sign_out(call.access_token);
  co_return json_response(Json::Object());
}

Fields read_user_body(const HttpCall& call, Fields::Names names) {
  require(*call.caller, Permission::kManageUsers);
  names.insert(names.end(),
               {"password", "roles", "disabled", "safeReplay", "supplyGroups", "unitsPerToken", "unitsPerDay",
                "currencyPerToken", "currencyPerDay", "tokensPerMeter", "callsPerMinute"});
  return Fields::of_body(call.request, names);
}

UserChange read_change(const Fields& body) {
  const auto limit = [&](std::string_view name) {
    return body.mentions(name) ? UserChange::Limit(std::in_place, body.optional(&Fields::whole, name))
                               : std::nullopt;
  };
  return {body.optional(&Fields::text, "password"),
          body.optional(&Fields::texts, "roles"),
          body.optional(&Fields::flag, "disabled"),
          body.optional(&Fields::flag, "safeReplay"),
          body.optional(&Fields::wholes, "supplyGroups"),
          limit("unitsPerToken"),
          limit("unitsPerDay"),
          limit("currencyPerToken"),
          limit("currencyPerDay"),
          limit("tokensPerMeter"),
          limit("callsPerMinute")};
}

Json with_warning(const db::User& user, const UserChange& change) {
  Json json = to_json(user);
  if (!change.password) return json;
  if (const std::optional<std::string> weakness = weakness_of(*change.password, user.name))
    json.set("warning", *weakness);
  return json;
}

Reply list_users(HttpCall& call) {
  require(*call.caller, Permission::kManageUsers);
  const std::vector<db::User> users = co_await call.services.users.list();
  co_return json_response(
      Json().set("users", Json::of(users, [](const db::User& user) { return to_json(user); })));
}

Reply add_user(HttpCall& call) {
  const Fields body = read_user_body(call, {"name"});
  const UserChange change = read_change(body);
  const db::User user = co_await call.services.users.add(call.caller->name, body.text("name"), change);
  co_return json_response(with_warning(user, change), 201);
}

Reply change_user(HttpCall& call) {
  const UserChange change = read_change(read_user_body(call, {}));
  const std::string& name = call.variables.at(0);
  const bool loses_role = change.roles && !checked_roles(*change.roles).contains("admin");
  if (name == call.caller->name && (loses_role || change.disabled == true)) {
    throw sts::Refusal(sts::Fault::kParamRange, "That would lock you out. Have another administrator do it.");
  }
  const db::User user = co_await call.services.users.change(call.caller->name, name, change);
  call.services.sessions.forget();
  co_return json_response(with_warning(user, change));
}

}  // namespace

std::vector<Route> account_routes() {
  return {
      {"POST", "/v1/sessions", sign_in, Route::Access::kOpen},
      {"GET", "/v1/sessions/current", show_session},
      {"DELETE", "/v1/sessions/current", sign_out},
      {"GET", "/v1/users", list_users},
      {"POST", "/v1/users", add_user},
      {"PATCH", "/v1/users/{name}", change_user},
  };
}

}  // namespace server
