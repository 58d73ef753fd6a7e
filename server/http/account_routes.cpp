#include "config/settings.h"
#include "server/accounts/password_rules.h"
#include "server/accounts/user_json.h"
#include "server/approvals/user_changes.h"
#include "server/http/route_table.h"
#include "server/http/waiting.h"

namespace server {
namespace {

using base::Json;

Reply sign_in(HttpCall& call) {
  const Fields& body = call.body;
  const config::SignIn& lives = call.services.settings.sign_in;
  const std::chrono::seconds life =
      body.flag_or("console", false) ? lives.console_token_life : lives.token_life;
  const Credentials credentials{body.text("username"), body.text("password"), call.address};
  const std::string token = co_await call.services.sessions.sign_in(credentials, life);
  co_return json_response(Json().set("accessToken", token).set("expiresInSeconds", life.count()));
}

/// With the words that a page prints around a slip.
Json language_to_json(const std::pair<const std::string, config::Language>& tagged) {
  const auto& [tag, language] = tagged;
  return Json::Object{{"tag", tag},
                      {"name", language.say("name")},
                      {"receipt", language.say("receipt")},
                      {"copy", language.say("copy")},
                      {"reference", language.say("reference")},
                      {"keyChange", language.say("key_change")}};
}

Json utility_to_json(const config::Utility& utility) {
  return Json::Object{{"name", utility.name},
                      {"currency", utility.currency},
                      {"timeZone", utility.time_zone.name()},
                      {"language", utility.language},
                      {"languages", Json::of(utility.languages.all(), language_to_json)}};
}

Reply show_session(HttpCall& call) {
  const bool needs_approvals = co_await call.services.approvals.are_required();
  Json::Array operations;
  for (const Route& route : route_table().routes) {
    if (!route.is_open && route.is_offered_to(*call.caller)) operations.emplace_back(route.id);
  }
  co_return json_response(Json()
                              .set("user", to_json(*call.caller))
                              .set("hasVirtualMeter", call.meter != nullptr)
                              .set("needsApprovals", needs_approvals)
                              .set("operations", operations)
                              .set("utility", utility_to_json(call.services.settings.utility)));
}

Reply sign_out(HttpCall& call) {
  co_await call.services.sessions.sign_out(call.access_token);
  co_return json_response(Json::Object());
}

UserChange read_change(const Fields& body) {
  UserChange change{body.optional(&Fields::text, "password"), body.optional(&Fields::texts, "roles"),
                    body.optional(&Fields::flag, "disabled"), body.optional(&Fields::flag, "safeReplay"),
                    body.optional(&Fields::wholes, "supplyGroups")};
  for (const auto& [name, limit] : kLimitFields) {
    if (body.mentions(name)) (change.*limit).emplace(body.optional(&Fields::whole, name));
  }
  change.purposes = body.optional(&Fields::texts, "purposes");
  change.default_purpose = body.optional(&Fields::text, "defaultPurpose");
  return change;
}

net::HttpResponse user_response(const Submitted& submitted, const std::string& name, const UserChange& change,
                                int status_if_made) {
  Json json = submitted.waiting ? waiting_to_json(*submitted.waiting) : submitted.result;
  if (submitted.waiting && !submitted.result.is_null()) json.set("user", submitted.result);
  if (const auto weakness = change.password ? weakness_of(*change.password, name) : std::nullopt)
    json.set("warning", *weakness);
  return json_response(json, submitted.waiting ? kWaitingStatus : status_if_made);
}

Json role_to_json(const Role& role) { return Json().set("name", role.name).set("purpose", role.purpose); }

Reply list_users(HttpCall& call) {
  const std::vector<db::User> users = co_await call.services.users.list(Scope(*call.caller));
  co_return json_response(
      Json()
          .set("users", Json::of(users, [](const db::User& user) { return to_json(user); }))
          .set("roles", Json::of(roles(), role_to_json)));
}

Reply add_user(HttpCall& call) {
  const Fields& body = call.body;
  const UserChange change = read_change(body);
  const std::string name = body.text("name");
  const Submitted submitted = co_await submit_new_user(call.services, *call.caller, name, change);
  co_return user_response(submitted, name, change, 201);
}

Reply change_user(HttpCall& call) {
  UserChange change = read_change(call.body);
  change.revision = call.body.optional(&Fields::whole, "revision");
  const std::string& name = call.variables.at(0);
  const Submitted submitted = co_await submit_user_change(call.services, *call.caller, name, change);
  co_return user_response(submitted, name, change, 200);
}

}  // namespace

Handlers account_handlers() {
  return {{"signIn", sign_in},       {"showSession", show_session}, {"signOut", sign_out},
          {"listUsers", list_users}, {"addUser", add_user},         {"changeUser", change_user}};
}

}  // namespace server
