#include "cli/user/database_users.h"

#include <fmt/core.h>
#include <pwd.h>
#include <unistd.h>

#include "base/text.h"
#include "db/schema.h"
#include "server/approvals/holders.h"

namespace cli {
namespace {

std::string shell_actor() {
  const passwd* user = getpwuid(getuid());
  return "shell: " + base::printable(user == nullptr ? std::to_string(getuid()) : user->pw_name);
}

[[noreturn]] void refuse_alone(std::string_view first_step = "") {
  throw std::runtime_error(fmt::format(
      "This change needs a second person, so nothing was changed. {}Ask for it as an administrator: give "
      "--client FILE in place of the database, or use the console.",
      first_step));
}

}  // namespace

DatabaseUsers::DatabaseUsers(const DatabaseOption& option)
    : settings_(option.config.empty() ? config::Settings() : config::Settings::load(option.config)),
      database_(option.resolve()) {
  base::run_loop(db::check_schema(database_));
}

db::User DatabaseUsers::add(const std::string& name, const server::UserChange& change) {
  server::Gate gate;
  if (needs_approval()) {
    const server::Holders holders(base::run_loop(approvals_.password_settings()));
    if (holders.has_two_administrators(list())) refuse_alone();
    if (!change.roles || !server::checked_roles(*change.roles).contains("admin"))
      refuse_alone("First add users with the role admin, until there are two. ");
    gate.note = "one of the first two administrators, so without approval";
  }
  return base::run_loop(admin_.add(shell_actor(), name, change, gate));
}

db::User DatabaseUsers::change(const std::string& name, const server::UserChange& change) {
  if (!needs_approval()) return base::run_loop(admin_.change(shell_actor(), name, change, {}));
  const server::SplitChange parts = base::run_loop(admin_.split(shell_actor(), name, change));
  if (parts.waiting) refuse_alone();
  return parts.at_once ? base::run_loop(admin_.change(shell_actor(), name, *parts.at_once, {})) : parts.user;
}

bool DatabaseUsers::needs_approval() {
  return settings_.approvals.required || base::run_loop(approvals_.is_rule_on());
}

}  // namespace cli
