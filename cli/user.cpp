#include <algorithm>

#include <fmt/core.h>
#include <pwd.h>
#include <unistd.h>

#include "base/text.h"
#include "cli/node/database_option.h"
#include "cli/print.h"
#include "cli/subcommands.h"
#include "cli/terminal.h"
#include "cli/user/settings.h"
#include "config/settings.h"
#include "db/schema.h"
#include "server/accounts/password_rules.h"
#include "server/accounts/permissions.h"
#include "server/accounts/user_admin.h"
#include "server/http/user_json.h"

namespace cli {
namespace {

struct Options {
  DatabaseOption database;
  std::string name;
  bool json = false;
  bool random_password = false;
  UserSettings settings;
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

/// With --json, prints the user as it now is.
void conclude(const Options& options, Users& users, std::string_view what, const base::Json& more = {}) {
  fmt::print(stderr, "{} user {}.\n", what, options.name);
  if (!options.json) return;
  const std::vector<db::User> all = users.list();
  base::Json user = server::to_json(*std::ranges::find(all, options.name, &db::User::name));
  for (const auto& [name, value] : more.members()) user.set(name, value);
  print_json(user);
}

template <bool kIsNew>
void set_password(const Options& options) {
  server::UserChange change = options.settings.change();
  Users users(options);
  change.password = options.random_password ? "" : read_new_password();
  while (options.random_password && std::ssize(*change.password) < least_password_length(options))
    *change.password += server::random_password();
  kIsNew ? users.add(options.name, change) : users.change(options.name, change);
  const std::optional<std::string> weakness =
      options.random_password ? std::nullopt : server::weakness_of(*change.password, options.name);
  base::Json more;
  if (options.random_password) more.set("password", *change.password);
  if (weakness) more.set("warning", *weakness);
  conclude(options, users, kIsNew ? "Added" : "Changed the password of", more);
  if (options.random_password && !options.json) fmt::print("{}\n", *change.password);
  if (weakness) fmt::print(stderr, "Warning: {} --random-password makes a strong one.\n", *weakness);
}

void set(const Options& options) {
  const server::UserChange change = options.settings.change();
  Users users(options);
  users.change(options.name, change);
  conclude(options, users, "Changed");
}

template <bool kDisabled>
void set_disabled(const Options& options) {
  Users users(options);
  users.change(options.name, {.disabled = kDisabled});
  conclude(options, users, kDisabled ? "Disabled" : "Enabled");
}

void list(const Options& options) {
  const std::vector<db::User> listed = Users(options).list();
  const auto users = base::Json::of(listed, [](const db::User& user) { return server::to_json(user); });
  if (options.json) return print_json(users);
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
  command.json_flag(options.json);
  return options;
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
  added.settings.declare(adding).required();
  declare_password(adding, added);

  const Command setting = user.subcommand("set", "Change a user's roles or limits");
  declare(setting, set).settings.declare(setting);

  const Command password = user.subcommand("password", "Change a user's password, and end its sign-ins");
  declare_password(password, declare(password, set_password<false>));

  declare(user.subcommand("disable", "End a user's sign-ins, and refuse new ones"), set_disabled<true>);
  declare(user.subcommand("enable", "Let a disabled user sign in again"), set_disabled<false>);

  Command listing = user.subcommand("list", "Show the users");
  Options& listed = listing.runs(list);
  listed.database.declare(listing);
  listing.json_flag(listed.json);
}

}  // namespace cli
