#include "cli/user/settings.h"

#include <algorithm>
#include <array>

#include <fmt/core.h>

#include "base/text.h"
#include "cli/decimal.h"

namespace cli {
namespace {

using Limit = server::UserChange::Limit;

struct CreditOption {
  const char* exact;
  const char* exact_help;
  const char* everyday;
  const char* everyday_help;
  std::size_t decimals;  ///< that a transfer unit takes in everyday ones
  UserSettings::CreditLimit UserSettings::* typed;
  Limit server::UserChange::* limit;
};

constexpr std::array<CreditOption, 4> kCreditOptions{{
    {"--units-per-token", "The same in transfer units, which are tenths", "--kwh-per-token",
     "The most credit in one token, in kWh, kL or m3; or none", 1, &UserSettings::units_per_token,
     &server::UserChange::units_per_token},
    {"--units-per-day", "The same in transfer units", "--kwh-per-day", "The most in a day of UTC", 1,
     &UserSettings::units_per_day, &server::UserChange::units_per_day},
    {"--currency-per-token", "The same in units of 0.00001", "--money-per-token",
     "The most currency in one token, such as 500 or 12.50; or none", 5, &UserSettings::currency_per_token,
     &server::UserChange::currency_per_token},
    {"--currency-per-day", "The same in units of 0.00001", "--money-per-day", "The most in a day of UTC", 5,
     &UserSettings::currency_per_day, &server::UserChange::currency_per_day},
}};

std::vector<std::string> read_list(std::string text, std::string_view word_for_none) {
  std::ranges::replace_if(text, [](char c) { return c == ';' || c == ' '; }, ',');
  std::vector<std::string> words;
  for (const std::string_view word : base::split(text, ',')) {
    if (!word.empty() && base::to_lower(word) != word_for_none) words.emplace_back(word);
  }
  return words;
}

std::int64_t read_number(const std::string& text, std::string_view option) {
  if (const auto number = base::parse_number<std::int64_t>(text)) return *number;
  throw std::runtime_error(fmt::format("{} takes whole numbers, not {}.", option, base::quote(text)));
}

/// "600 001" could be one supply group or two.
void refuse_split_group(const std::string& list) {
  const std::vector<std::string_view> words = base::split(list, ' ');
  const auto are_halves = [](std::string_view one, std::string_view next) {
    return one.size() - (one.find_last_not_of("0123456789") + 1) == 3 &&
           std::min(next.find_first_not_of("0123456789"), next.size()) == 3;
  };
  if (std::ranges::adjacent_find(words, are_halves) == words.end()) return;
  throw std::runtime_error(
      fmt::format("--supply-groups is {}; write each without a space in it, and put commas between them.",
                  base::quote(list)));
}

Limit read_limit(const UserSettings::Text& text, std::string_view option, std::size_t decimals = 0,
                 std::string_view word_for_empty = "none") {
  if (!text) return std::nullopt;
  if (base::to_lower(*text) == word_for_empty) return Limit(std::in_place);
  return Limit(std::in_place,
               decimals == 0 ? read_number(*text, option) : read_decimal(*text, option, decimals));
}

}  // namespace

Argument UserSettings::declare(Command command) {
  const Argument of_roles = command.option("--roles", "LIST", roles,
                                           "Any of sell (for tills), vend, engineer, operate, audit, admin, "
                                           "support and report, with commas between");
  command.option("--safe-replay", safe_replay, "Whether a repeated messageId gets the same tokens")
      .one_of({"on", "off"});
  command.option("--supply-groups", "LIST", supply_groups, "The SGCs that the user may vend for, or all");
  for (const CreditOption& each : kCreditOptions) {
    CreditLimit& typed = this->*each.typed;
    const Argument everyday = command.option(each.everyday, "N", typed.everyday, each.everyday_help);
    command.option(each.exact, "N", typed.exact, each.exact_help).excludes(everyday);
  }
  command.option("--tokens-per-meter", "N", tokens_per_meter,
                 "The most for one meter in a day, or default: 20 for sell, else any");
  command.option("--calls-per-minute", "N", calls_per_minute,
                 "The most that issue or verify, on each node, or none");
  command.option("--purposes", "LIST", purposes,
                 "Any of sale, grant, replacement and test that the user may issue for, or all");
  command.option("--default-purpose", "PURPOSE", default_purpose,
                 "That of a call which gives none, as on the Thrift API [sale]");
  return of_roles;
}

server::UserChange UserSettings::change() const {
  server::UserChange change{
      .tokens_per_meter = read_limit(tokens_per_meter, "--tokens-per-meter", 0, "default"),
      .calls_per_minute = read_limit(calls_per_minute, "--calls-per-minute")};
  for (const CreditOption& each : kCreditOptions) {
    const CreditLimit& typed = this->*each.typed;
    change.*each.limit = typed.everyday ? read_limit(typed.everyday, each.everyday, each.decimals)
                                        : read_limit(typed.exact, each.exact);
  }
  if (roles) change.roles = read_list(*roles, "none");
  if (purposes) change.purposes = read_list(*purposes, "all");
  change.default_purpose = default_purpose;
  if (safe_replay) change.safe_replay = *safe_replay == "on";
  if (supply_groups) {
    refuse_split_group(*supply_groups);
    change.supply_groups.emplace();
    for (const std::string& sgc : read_list(*supply_groups, "all"))
      change.supply_groups->push_back(read_number(sgc, "--supply-groups"));
  }
  return change;
}

}  // namespace cli
