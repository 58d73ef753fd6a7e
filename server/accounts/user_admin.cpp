#include "server/accounts/user_admin.h"

#include <algorithm>

#include "base/text.h"
#include "server/accounts/password_rules.h"
#include "server/accounts/permissions.h"
#include "server/accounts/user_effects.h"
#include "sts/refusal.h"

namespace server {
namespace {

using sts::Fault;
using sts::Refusal;

/// A limit that leaves the default out also changes that, if there is no doubt to what.
void apply_purposes(const UserChange& change, db::User& user, std::vector<std::string>& done) {
  if (change.purposes) {
    user.purposes.clear();
    for (const std::string& purpose : *change.purposes) user.purposes.insert(checked_purpose(purpose));
    done.push_back("purposes: " + (user.purposes.empty()
                                       ? "all"
                                       : base::join({user.purposes.begin(), user.purposes.end()}, " ")));
  }
  const std::string before = user.default_purpose;
  if (user.purposes.size() == 1) user.default_purpose = *user.purposes.begin();
  if (change.default_purpose) user.default_purpose = checked_purpose(*change.default_purpose);
  if (change.default_purpose || user.default_purpose != before)
    done.push_back("default purpose: " + user.default_purpose);
  if (user.purposes.empty() || user.purposes.contains(user.default_purpose)) return;
  throw Refusal(Fault::kParamRange,
                "The default purpose is {}, which the user may not have. Give one of its purposes.",
                user.default_purpose);
}

/// Makes the change, but for a password that has no hash yet, and describes it for the audit trail.
std::string apply(const UserChange& change, db::User& user) {
  std::vector<std::string> done;
  // During an upgrade, a node of version 0.2.0 looks for these words at the start.
  if (change.password || change.password_hash) done.emplace_back("password set");
  if (change.password_hash) user.password_hash = *change.password_hash;
  if (change.roles) {
    user.roles = checked_roles(*change.roles);
    done.push_back("roles: " +
                   (user.roles.empty() ? "none" : base::join({user.roles.begin(), user.roles.end()}, " ")));
  }
  if (change.disabled) done.emplace_back((user.disabled = *change.disabled) ? "disabled" : "enabled");
  if (change.safe_replay)
    done.emplace_back((user.safe_replay = *change.safe_replay) ? "safe replay on" : "safe replay off");
  if (change.supply_groups) {
    user.supply_groups.clear();
    for (const std::int64_t sgc : *change.supply_groups)
      user.supply_groups.insert(sts::Sgc(sgc, "A supply group").value());
    done.emplace_back(user.supply_groups.empty() ? "supply groups: all" : "supply groups:");
    for (const int sgc : user.supply_groups) done.back() += fmt::format(" {:06}", sgc);
  }
  const auto set_limit = [&](std::string_view name, const UserChange::Limit& limit,
                             std::optional<std::int64_t>& target, std::int64_t least = 0,
                             std::string_view if_empty = "no limit") {
    if (!limit) return;
    target = *limit;
    if (target) sts::in_range(*target, least, INT64_MAX, fmt::format("The limit of {}", name));
    done.push_back(fmt::format("{}: {}", name, target ? std::to_string(*target) : std::string(if_empty)));
  };
  set_limit("units per token", change.units_per_token, user.units.per_token);
  set_limit("units per day", change.units_per_day, user.units.per_day);
  set_limit("currency per token", change.currency_per_token, user.currency.per_token);
  set_limit("currency per day", change.currency_per_day, user.currency.per_day);
  set_limit("tokens per meter", change.tokens_per_meter, user.tokens_per_meter, 0, "the default");
  set_limit("calls per minute", change.calls_per_minute, user.calls_per_minute, 1);
  apply_purposes(change, user, done);
  return base::join(done, "; ");
}

std::string apply_some(const UserChange& change, db::User& user) {
  std::string detail = apply(change, user);
  if (!detail.empty()) return detail;
  throw Refusal(Fault::kParamRange, "Nothing was given to change in user {}.", base::quote(user.name));
}

base::Task<> require_rule_off(db::UserStore& store, const Effects& effects) {
  const bool is_on = co_await store.need_approval();
  if (is_on) throw Refusal(Fault::kPermission, "{}: this database requires a second person.", effects.title);
}

}  // namespace

std::set<std::string, std::less<>> checked_roles(const std::vector<std::string>& names) {
  const std::vector<std::string> known = role_names();
  std::set<std::string, std::less<>> roles;
  for (const std::string& name : names) {
    if (std::ranges::find(known, *roles.insert(base::to_lower(base::trim(name))).first) != known.end())
      continue;
    throw Refusal(Fault::kParamRange, "There is no role {}; there are {}.", base::quote(name),
                  base::join(known, ", "));
  }
  return roles;
}

bool is_user_name(std::string_view name) {
  const auto is_plain = [](unsigned char c) { return std::isalnum(c) != 0; };
  const auto is_allowed = [&](char c) {
    return is_plain(c) || std::string_view("._@-").find(c) != std::string_view::npos;
  };
  return !name.empty() && name.size() <= 64 && is_plain(name.front()) &&
         std::ranges::all_of(name, is_allowed);
}

base::Task<std::vector<db::User>> UserAdmin::list(Scope scope) {
  std::vector<db::User> users = co_await store_.list();
  std::erase_if(users, [&](const db::User& user) { return !scope.covers(groups_of(user)); });
  co_return users;
}

base::Task<db::User> UserAdmin::add(const std::string& actor, const std::string& name,
                                    const UserChange& change, const Gate& gate) {
  if (!is_user_name(name)) {
    throw Refusal(Fault::kParamRange,
                  "The name {} will not do: use 1 to 64 letters, digits and . _ @ -, beginning "
                  "with a letter or a digit.",
                  base::quote(name));
  }
  const UserChange hashed = co_await with_hash(change);
  if (!hashed.password_hash) throw Refusal(Fault::kParamRange, "A new user needs a password.");
  db::User user{.name = name, .revision = 1};
  const db::UserAudit audit{actor, gate.noted(apply(hashed, user)), gate.is_approved};
  const std::optional<db::User> namesake = co_await store_.find(name);
  if (!namesake) {
    const Effects effects = effects_of_adding(actor, user);
    co_await gate.pass(effects);
    const bool is_added = co_await store_.add(user, audit);
    if (is_added) co_return user;
  }
  throw Refusal(Fault::kParamRange, "There is already a user {}.", base::quote(name));
}

base::Task<db::User> UserAdmin::change(const std::string& actor, const std::string& name,
                                       const UserChange& change, const Gate& gate) {
  const UserChange hashed = co_await with_hash(change);
  while (true) {
    const db::User before = co_await find(name, change);
    db::User after = before;
    const std::string detail = gate.noted(apply_some(hashed, after));
    const db::UserAudit audit{actor, detail, gate.is_approved, changes_to_json(before, after)};
    const Effects effects = effects_of_changing(actor, before, after);
    co_await gate.pass(effects);
    const std::optional<db::User> stored = co_await store_.replace(after, audit);
    if (stored) co_return *stored;
  }
}

base::Task<SplitChange> UserAdmin::split(const std::string& actor, const std::string& name,
                                         const UserChange& change) {
  SplitChange parts;
  parts.user = co_await find(name, change);
  if (change.password) check_new_password(*change.password, least_password_length_);
  db::User after = parts.user;
  apply_some(change, after);
  parts.supply_groups = effects_of_changing(actor, parts.user, after).supply_groups;

  UserChange at_once{.revision = change.revision};
  UserChange rest = change;
  rest.safe_replay.reset();
  if (after.disabled) rest.disabled.reset();
  if (after.disabled && !parts.user.disabled) at_once.disabled = true;
  if (after.safe_replay != parts.user.safe_replay) at_once.safe_replay = after.safe_replay;
  if (name == actor) at_once.password = std::exchange(rest.password, std::nullopt);
  db::User meanwhile = parts.user;
  if (!apply(at_once, meanwhile).empty()) parts.at_once = at_once;
  if (rest.password || has_other_settings(meanwhile, after)) parts.waiting = rest;
  co_return parts;
}

base::Task<UserChange> UserAdmin::with_hash(UserChange change) {
  if (change.password) {
    check_new_password(*change.password, least_password_length_);
    change.password_hash = co_await hasher_.hash(*change.password);
    change.password.reset();
  }
  co_return change;
}

base::Task<db::User> UserAdmin::find(const std::string& name, const UserChange& change) {
  std::optional<db::User> user;
  if (is_user_name(name)) user = co_await store_.find(name);
  if (!user) throw Refusal(Fault::kParamRange, "There is no user {}.", base::quote(name));
  if (change.revision.value_or(user->revision) != user->revision) {
    throw Refusal(Fault::kOutdated,
                  "User {} has changed since it was read: its revision is {}, not {}. Read it again.",
                  base::quote(name), user->revision, *change.revision);
  }
  co_return *user;
}

base::Task<> UserAdmin::ensure(const std::string& actor, const std::string& name, const std::string& password,
                               const std::vector<std::string>& roles) {
  UserChange wanted{.password = password, .roles = roles};
  const Gate gate{.check = [this](const Effects& effects) { return require_rule_off(store_, effects); }};
  std::optional<db::User> user = co_await store_.find(name);
  if (!user) {
    base::Expected<db::User> added = co_await base::catching(add(actor, name, wanted, gate));
    user = co_await store_.find(name);  // another node may have been quicker
    if (!user) added.take();
  }
  const bool has_password = co_await hasher_.matches(user->password_hash, password);
  if (has_password) wanted.password.reset();
  if (user->disabled) wanted.disabled = false;
  if (!has_password || user->disabled || user->roles != checked_roles(roles))
    co_await change(actor, name, wanted, gate);
}

}  // namespace server
