#include "server/accounts/user_effects.h"

#include <algorithm>

#include <fmt/format.h>

#include "base/text.h"
#include "server/accounts/permissions.h"
#include "server/accounts/user_json.h"
#include "sts/transfer.h"

namespace server {
namespace {

using NamedSettings = std::vector<std::pair<std::string, std::string>>;

std::string count_in_words(std::optional<std::int64_t> limit) {
  return limit ? std::to_string(*limit) : "no limit";
}

std::string limit_in_words(std::optional<std::int64_t> limit, int subclass) {
  return limit ? fmt::format("{} ({})", *limit, sts::in_everyday_units(*limit, sts::Subclass(subclass)))
               : "no limit";
}

std::string units_in_words(std::optional<std::int64_t> limit) { return limit_in_words(limit, 0); }
std::string currency_in_words(std::optional<std::int64_t> limit) { return limit_in_words(limit, 4); }

bool has_usual_purposes(const db::User& user) {
  return user.purposes.empty() && user.default_purpose == db::kSale;
}

/// The purposes are left out where they play no part, since a request of version 0.2.0 goes by its sentences.
NamedSettings settings_of(const db::User& user, bool has_purposes) {
  const std::string groups = fmt::format("{:06}", fmt::join(user.supply_groups, ", "));
  NamedSettings settings{
      {"Roles", user.roles.empty() ? "none" : base::join({user.roles.begin(), user.roles.end()}, ", ")},
      {"State", user.disabled ? "disabled" : "enabled"},
      {"Supply groups", groups.empty() ? "all" : groups},
      {"Units per token", units_in_words(user.units.per_token)},
      {"Units per day", units_in_words(user.units.per_day)},
      {"Currency per token", currency_in_words(user.currency.per_token)},
      {"Currency per day", currency_in_words(user.currency.per_day)},
      {"Tokens per meter",
       count_in_words(meter_limit_of(user)) + (user.tokens_per_meter ? "" : " (the default)")},
      {"Calls per minute", count_in_words(user.calls_per_minute)},
      {"Safe replay", user.safe_replay ? "on" : "off"}};
  if (!has_purposes) return settings;
  settings.emplace_back("Purposes", user.purposes.empty()
                                        ? "all"
                                        : base::join({user.purposes.begin(), user.purposes.end()}, ", "));
  settings.emplace_back("Default purpose", user.default_purpose);
  return settings;
}

struct ComparedSetting {
  std::string name;
  std::string from;
  std::string to;
};

std::vector<ComparedSetting> compare_settings(const db::User& before, const db::User& after) {
  std::vector<ComparedSetting> compared;
  const bool has_purposes = !has_usual_purposes(before) || !has_usual_purposes(after);
  std::ranges::transform(settings_of(before, has_purposes), settings_of(after, has_purposes),
                         std::back_inserter(compared), [](const auto& old_one, const auto& new_one) {
                           return ComparedSetting{old_one.first, old_one.second, new_one.second};
                         });
  return compared;
}

bool may_approve(const db::User& user) { return may(user, Permission::kDecideApprovals); }

std::string password_in_words(const std::string& actor, const db::User& user) {
  std::string words = fmt::format("Password: a new one, which {} chose and knows.", actor);
  if (!may_approve(user)) return words;
  return words + fmt::format(
                     " {} will count as another person, who can approve the requests of {}. Make sure "
                     "that there is such a person, and that they then change the password.",
                     user.name, actor);
}

}  // namespace

Effects effects_of_adding(const std::string& actor, const db::User& user) {
  Effects effects{"Add user " + user.name,
                  {password_in_words(actor, user)},
                  base::Json().set("user", to_json(user)),
                  groups_of(user)};
  for (const auto& [name, value] : settings_of(user, !has_usual_purposes(user)))
    effects.lines.push_back(fmt::format("{}: {}.", name, value));
  return effects;
}

Effects effects_of_changing(const std::string& actor, const db::User& before, const db::User& after) {
  Effects effects{"Change user " + before.name,
                  {},
                  base::Json().set("revision", before.revision).set("user", to_json(after))};
  effects.facts.set("setsPassword", after.password_hash != before.password_hash);
  if (groups_of(before) && groups_of(after)) {
    effects.supply_groups = before.supply_groups;
    effects.supply_groups->insert(after.supply_groups.begin(), after.supply_groups.end());
  }
  if (after.password_hash != before.password_hash) effects.lines.push_back(password_in_words(actor, after));
  std::vector<std::string> same;
  for (const auto& [name, from, to] : compare_settings(before, after)) {
    if (from == to) {
      same.push_back(fmt::format("{}: {}", base::to_lower(name), to));
    } else {
      effects.lines.push_back(fmt::format("{}: from {} to {}.", name, from, to));
    }
  }
  if (!may_approve(before) && may_approve(after)) {
    effects.lines.push_back(fmt::format(
        "{} will be able to approve requests. Make sure that no other user knows its password.", after.name));
  }
  if (!same.empty()) effects.lines.push_back("The rest stays as it is (" + base::join(same, "; ") + ").");
  return effects;
}

base::Json changes_to_json(const db::User& before, const db::User& after) {
  base::Json::Array changes;
  const auto add = [&](std::string_view setting, std::string_view from, std::string_view to) {
    changes.push_back(base::Json().set("setting", setting).set("from", from).set("to", to));
  };
  if (after.password_hash != before.password_hash) add("Password", "the old one", "a new one");
  for (const auto& [name, from, to] : compare_settings(before, after)) {
    if (from != to) add(name, from, to);
  }
  return changes;
}

bool has_other_settings(const db::User& before, const db::User& after) {
  return settings_of(before, true) != settings_of(after, true);
}

}  // namespace server
