#include <fmt/core.h>

#include "base/text.h"
#include "cli/approvals/requests.h"
#include "cli/client/http_client.h"
#include "cli/print.h"
#include "cli/subcommands.h"
#include "cli/terminal.h"
#include "cli/user/database_users.h"
#include "cli/user/settings.h"
#include "server/accounts/password_rules.h"
#include "server/accounts/permissions.h"
#include "server/accounts/user_json.h"

namespace cli {
namespace {

using base::Json;

struct UserOptions {
  DatabaseOption database;
  std::filesystem::path client;
  std::string name;
  bool json = false;
  bool random_password = false;
  UserSettings settings;
};

/// The database, or with --client a server. A change gives the user as it now is, or the request that waits.
class Users {
 public:
  explicit Users(const UserOptions& options) : name_(options.name) {
    const DatabaseOption& database = options.database;
    if (options.client.empty()) {
      database_.emplace(database);
    } else if (database.url.empty() && database.config.empty() && database.dev_folder.empty()) {
      api_.emplace(config::ClientSettings::load(options.client));
    } else {
      throw std::runtime_error("Give either --client or the database, not both.");
    }
  }

  Json add(const server::UserChange& change) {
    if (database_) return server::to_json(database_->add(name_, change));
    return api_->call(post({"users"}, body_of(change).set("name", name_)));
  }
  Json change(const server::UserChange& change) {
    if (database_) return server::to_json(database_->change(name_, change));
    return api_->call({.method = "PATCH", .path = {"users", name_}, .body = body_of(change).dump()});
  }

  std::string random_password() const {
    std::string password = server::random_password();
    while (database_ && std::ssize(password) < database_->least_password_length())
      password += server::random_password();
    return password;
  }

 private:
  static Json body_of(const server::UserChange& change) {
    return server::to_json(change).set("password", change.password);
  }

  std::string name_;
  std::optional<DatabaseUsers> database_;
  std::optional<HttpClient> api_;
};

void conclude(const UserOptions& options, const Json& reply, std::string_view what) {
  if (reply["approval"].is_null()) {
    fmt::print(stderr, "{} user {}.\n", what, options.name);
  } else {
    fmt::print(stderr, "{}", describe_waiting(reply));
  }
  if (options.json) print_json(reply);
}

template <bool kIsNew>
void set_password(const UserOptions& options) {
  server::UserChange change = options.settings.change();
  Users users(options);
  change.password = options.random_password ? users.random_password() : read_new_password();
  Json reply = kIsNew ? users.add(change) : users.change(change);
  const std::optional<std::string> weakness =
      options.random_password ? std::nullopt : server::weakness_of(*change.password, options.name);
  if (options.random_password) reply.set("password", *change.password);
  if (weakness && reply["warning"].is_null()) reply.set("warning", *weakness);
  conclude(options, reply, kIsNew ? "Added" : "Changed the password of");
  if (options.random_password && !options.json) fmt::print("{}\n", *change.password);
  if (weakness) fmt::print(stderr, "Warning: {} --random-password makes a strong one.\n", *weakness);
}

void set(const UserOptions& options) {
  const server::UserChange change = options.settings.change();
  conclude(options, Users(options).change(change), "Changed");
}

template <bool kDisabled>
void set_disabled(const UserOptions& options) {
  conclude(options, Users(options).change({.disabled = kDisabled}), kDisabled ? "Disabled" : "Enabled");
}

void list_users(const UserOptions& options) {
  const std::vector<db::User> listed = DatabaseUsers(options.database).list();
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
                         "CURRENCY: TOKEN / DAY", "TOKENS A METER / CALLS A MINUTE", "PURPOSES / DEFAULT"}};
  for (const db::User& each : listed) {
    const base::Json user = server::to_json(each);
    rows.push_back({user["name"].text(), user["disabled"].is_true() ? "disabled" : "enabled",
                    words(user["roles"], "none"), user["safeReplay"].is_true() ? "on" : "off",
                    words(user["supplyGroups"], "all"), limits(user["unitsPerToken"], user["unitsPerDay"]),
                    limits(user["currencyPerToken"], user["currencyPerDay"]),
                    limits(server::meter_limit_of(each), user["callsPerMinute"]),
                    words(user["purposes"], "all") + " / " + each.default_purpose});
  }
  print_table(rows);
}

UserOptions& declare(Command command, void (*action)(const UserOptions&)) {
  UserOptions& options = command.runs(action);
  command.option("name", "", options.name, "The user").required();
  options.database.declare(command);
  command.option("--client", "FILE", options.client,
                 "Or ask a server, as the administrator that this file names");
  command.json_flag(options.json);
  return options;
}

void declare_password(Command command, UserOptions& options) {
  command.flag("--random-password", options.random_password, "Make a password and print it");
  command.footer("Without --random-password, the password is asked for, or read from standard input.");
}

}  // namespace

void add_user(Command program) {
  Command user = program.subcommand("user", "Add and change the users who may sign in");

  const Command adding = user.subcommand("add", "Add a user");
  UserOptions& added = declare(adding, set_password<true>);
  added.settings.declare(adding).required();
  declare_password(adding, added);

  const Command setting = user.subcommand("set", "Change a user's roles or limits");
  declare(setting, set).settings.declare(setting);

  const Command password = user.subcommand("password", "Change a user's password, and end its sign-ins");
  declare_password(password, declare(password, set_password<false>));

  declare(user.subcommand("disable", "End a user's sign-ins, and refuse new ones"), set_disabled<true>);
  declare(user.subcommand("enable", "Let a disabled user sign in again"), set_disabled<false>);

  Command listing = user.subcommand("list", "Show the users");
  UserOptions& listed = listing.runs(list_users);
  listed.database.declare(listing);
  listing.json_flag(listed.json);
}

}  // namespace cli
