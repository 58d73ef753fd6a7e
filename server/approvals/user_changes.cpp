#include "server/approvals/user_changes.h"

#include "server/accounts/sessions.h"
#include "server/accounts/user_json.h"
#include "server/services.h"
#include "sts/refusal.h"

namespace server {
namespace {

using base::Json;

/// `change` has a password only as its hash.
Json user_arguments(const std::string& name, const UserChange& change) {
  return to_json(change).set("name", name).set("passwordHash", change.password_hash);
}

UserChange user_change_in(const Json& arguments) {
  UserChange change = to_user_change(arguments);
  if (!arguments["passwordHash"].is_null()) change.password_hash = arguments["passwordHash"].text();
  return change;
}

base::Task<Json> make_user(const Services& services, const Change& change) {
  const UserChange wanted = user_change_in(change.arguments);
  const db::User user = co_await services.users.add(change.requester.name, change.arguments["name"].text(),
                                                    wanted, change.gate);
  co_return to_json(user);
}

base::Task<Json> make_user_change(const Services& services, const Change& change) {
  const UserChange wanted = user_change_in(change.arguments);
  const db::User user = co_await services.users.change(change.requester.name, change.arguments["name"].text(),
                                                       wanted, change.gate);
  services.sessions.forget();
  co_return to_json(user);
}

}  // namespace

std::vector<ChangeKind> user_change_kinds(const Services& services) {
  const auto kind = [&](const char* name, auto make) {
    const auto bound = std::bind_front(make, std::cref(services));
    return ChangeKind{name, Permission::kManageUsers, bound, bound};
  };
  return {kind("add-user", make_user), kind("change-user", make_user_change)};
}

base::Task<Submitted> submit_new_user(const Services& services, const db::User& caller,
                                      const std::string& name, const UserChange& change) {
  const UserChange hashed = co_await services.users.with_hash(change);
  const Json arguments = user_arguments(name, hashed);
  co_return co_await services.approvals.submit(caller, "add-user", arguments);
}

base::Task<Submitted> submit_user_change(const Services& services, const db::User& caller,
                                         const std::string& name, const UserChange& change) {
  const bool loses_role = change.roles && !checked_roles(*change.roles).contains("admin");
  if (name == caller.name && (loses_role || change.disabled == true)) {
    throw sts::Refusal(sts::Fault::kParamRange, "That would lock you out. Have another administrator do it.");
  }
  SplitChange parts{.at_once = change};
  const bool must_split = co_await services.approvals.are_required();
  if (must_split) {
    parts = co_await services.users.split(caller.name, name, change);
    Scope(caller).require(parts.supply_groups, "This change");  // before any part of it is made
  }
  if (parts.at_once) {
    const Gate open{{Scope(caller)}};
    parts.user = co_await services.users.change(caller.name, name, *parts.at_once, open);
    services.sessions.forget();
  }
  Submitted submitted;
  if (parts.waiting) {
    const UserChange hashed = co_await services.users.with_hash(*parts.waiting);
    const Json arguments = user_arguments(name, hashed);
    db::User requester = caller;
    if (name == caller.name && change.password) requester.epoch = parts.user.epoch;
    submitted = co_await services.approvals.submit(requester, "change-user", arguments);
  }
  if (submitted.result.is_null()) submitted.result = to_json(parts.user);
  co_return submitted;
}

}  // namespace server
