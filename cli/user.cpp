#include <algorithm>

#include <fmt/core.h>
#include <pwd.h>
#include <unistd.h>

#include "base/text.h"
#include "cli/node/database_option.h"
#include "cli/print.h"
#include "cli/subcommands.h"
#include "cli/terminal.h"
#include "config/settings.h"
#include "db/schema.h"
#include "server/accounts/password_rules.h"
#include "server/accounts/permissions.h"
#include "server/accounts/user_admin.h"
#include "server/http/user_json.h"

namespace cli {
namespace {

using Text = std::optional<std::string>;

struct Options {
  DatabaseOption database;
  std::string name;
  bool json = false;
  bool random_password = false;
  Text roles;
  Text supply_groups;
  Text safe_replay;
  Text units_per_token;
  Text units_per_day;
  Text currency_per_token;
  Text currency_per_day;
  Text tokens_per_meter;
  Text calls_per_minute;
};

int least_password_length(const Options& options) {
  const std::filesystem::path& file = options.database.config;
  return (file.empty() ? config::SignIn() : config::Settings::load(file).sign_in).least_password_length;
}

/// The database, with a schema that is known to be ours.
class Users {
 public:
  explicit Users(const Options& options)
      : database_(options.database.resolve()), admin_(store_, hasher_, least_password_length(options)) {
    base::run_loop(db::check_schema(database_));
  }

  void add(const std::string& name, const server::UserChange& change) {
    base::run_loop(admin_.add(actor(), name, change));
  }
  void change(const std::string& name, const server::UserChange& change) {
    base::run_loop(admin_.change(actor(), name, change));
  }
  std::vector<db::User> list() { return base::run_loop(admin_.list()); }

 private:
  static std::string actor() {
    const passwd* user = getpwuid(getuid());
    return "shell: " + base::printable(user == nullptr ? std::to_string(getuid()) : user->pw_name);
  }

  db::Database database_;
  db::UserStore store_{database_};
  server::PasswordHasher hasher_{1};
  server::UserAdmin admin_;
};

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

server::UserChange read_change(const Options& options) {
  const auto limit = [](const Text& text, std::string_view option,
                        std::string_view word_for_empty = "none") -> server::UserChange::Limit {
    if (!text) return std::nullopt;
    return server::UserChange::Limit(std::in_place, base::to_lower(*text) == word_for_empty
                                                        ? std::nullopt
                                                        : std::optional(read_number(*text, option)));
  };
  server::UserChange change{
      .units_per_token = limit(options.units_per_token, "--units-per-token"),
      .units_per_day = limit(options.units_per_day, "--units-per-day"),
      .currency_per_token = limit(options.currency_per_token, "--currency-per-token"),
      .currency_per_day = limit(options.currency_per_day, "--currency-per-day"),
      .tokens_per_meter = limit(options.tokens_per_meter, "--tokens-per-meter", "default"),
      .calls_per_minute = limit(options.calls_per_minute, "--calls-per-minute")};
  if (options.roles) change.roles = read_list(*options.roles, "none");
  if (options.safe_replay) change.safe_replay = *options.safe_replay == "on";
  if (options.supply_groups) {
    change.supply_groups.emplace();
    for (const std::string& sgc : read_list(*options.supply_groups, "all"))
      change.supply_groups->push_back(read_number(sgc, "--supply-groups"));
  }
  return change;
}

template <bool kIsNew>
void set_password(const Options& options) {
  server::UserChange change = read_change(options);
  Users users(options);
  change.password = options.random_password ? "" : read_new_password();
  while (options.random_password && std::ssize(*change.password) < least_password_length(options))
    *change.password += server::random_password();
  kIsNew ? users.add(options.name, change) : users.change(options.name, change);
  fmt::print(stderr, "{} user {}.\n", kIsNew ? "Added" : "Changed the password of", options.name);
  if (options.random_password) return fmt::print("{}\n", *change.password);
  if (const std::optional<std::string> weakness = server::weakness_of(*change.password, options.name))
    fmt::print(stderr, "Warning: {} --random-password makes a strong one.\n", *weakness);
}

void set(const Options& options) {
  Users(options).change(options.name, read_change(options));
  fmt::print(stderr, "Changed user {}.\n", options.name);
}

template <bool kDisabled>
void set_disabled(const Options& options) {
  Users(options).change(options.name, {.disabled = kDisabled});
  fmt::print(stderr, "{} user {}.\n", kDisabled ? "Disabled" : "Enabled", options.name);
}

void list(const Options& options) {
  const std::vector<db::User> listed = Users(options).list();
  const auto users = base::Json::of(listed, [](const db::User& user) { return server::to_json(user); });
  if (options.json) return fmt::print("{}\n", users.dump(true));
  const auto words = [](const base::Json& values, const char* if_none) {
    std::vector<std::string> texts;
    for (const base::Json& value : values.items()) texts.push_back(value.text());
    return texts.empty() ? if_none : base::join(texts, ",");
  };
  const auto limits = [](const base::Json& per_token, const base::Json& per_day) {
    return (per_token.is_null() ? "-" : per_token.text()) + " / " +
           (per_day.is_null() ? "-" : per_day.text());
  };
  std::vector<Row> rows{{"NAME", "STATE", "ROLES", "SAFE REPLAY", "SUPPLY GROUPS", "UNITS: TOKEN / DAY",
                         "CURRENCY: TOKEN / DAY", "TOKENS A METER / CALLS A MINUTE"}};
  for (const db::User& each : listed) {
    const base::Json user = server::to_json(each);
    rows.push_back({user["name"].text(), user["disabled"].is_true() ? "disabled" : "enabled",
                    words(user["roles"], "none"), user["safeReplay"].is_true() ? "on" : "off",
                    words(user["supplyGroups"], "all"), limits(user["unitsPerToken"], user["unitsPerDay"]),
                    limits(user["currencyPerToken"], user["currencyPerDay"]),
                    limits(server::meter_limit_of(each), user["callsPerMinute"])});
  }
  print_table(rows);
}

Options& declare(Command command, void (*action)(const Options&)) {
  Options& options = command.runs(action);
  command.option("name", options.name, "The user").shown_as("").required();
  options.database.declare(command);
  return options;
}

Argument declare_settings(Command command, Options& options) {
  const Argument roles =
      command
          .option("--roles", options.roles,
                  "Any of sell (for tills), vend, engineer, operate, audit and admin, with commas between")
          .shown_as("LIST");
  command.option("--safe-replay", options.safe_replay, "Whether a repeated messageId gets the same tokens")
      .one_of({"on", "off"});
  command.option("--supply-groups", options.supply_groups, "The SGCs that the user may vend for, or all")
      .shown_as("LIST");
  command.option("--units-per-token", options.units_per_token, "The most credit in transfer units, or none")
      .shown_as("N");
  command.option("--units-per-day", options.units_per_day, "The same for a day of UTC").shown_as("N");
  command
      .option("--currency-per-token", options.currency_per_token,
              "The most currency in units of 0.00001, or none")
      .shown_as("N");
  command.option("--currency-per-day", options.currency_per_day, "The same for a day of UTC").shown_as("N");
  command
      .option("--tokens-per-meter", options.tokens_per_meter,
              "The most for one meter in a day, or default: 20 for sell, else any")
      .shown_as("N");
  command
      .option("--calls-per-minute", options.calls_per_minute,
              "The most that issue or verify, on each node, or none")
      .shown_as("N");
  return roles;
}

void declare_password(Command command, Options& options) {
  command.flag("--random-password", options.random_password, "Make a password and print it");
  command.footer("Without --random-password, the password is asked for, or read from standard input.");
}

}  // namespace

void add_user(Command program) {
  Command user = program.subcommand("user", "Add and change the users who may sign in");

  const Command adding = user.subcommand("add", "Add a user");
  Options& added = declare(adding, set_password<true>);
  declare_settings(adding, added).required();
  declare_password(adding, added);

  const Command setting = user.subcommand("set", "Change a user's roles or limits");
  declare_settings(setting, declare(setting, set));

  const Command password = user.subcommand("password", "Change a user's password, and end its sign-ins");
  declare_password(password, declare(password, set_password<false>));

  declare(user.subcommand("disable", "End a user's sign-ins, and refuse new ones"), set_disabled<true>);
  declare(user.subcommand("enable", "Let a disabled user sign in again"), set_disabled<false>);

  Command listing = user.subcommand("list", "Show the users");
  Options& listed = listing.runs(list);
  listed.database.declare(listing);
  listing.flag("--json", listed.json, "Print JSON");
}

}  // namespace cli
