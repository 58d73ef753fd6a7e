#pragma once

#include "cli/command.h"
#include "server/accounts/user_admin.h"

namespace cli {

/// A user's roles and limits, as they are typed.
struct UserSettings {
  using Text = std::optional<std::string>;

  /// A limit on credit, in transfer units or in those that people use.
  struct CreditLimit {
    Text exact;
    Text everyday;
  };

  /// Declares the options, and returns the one for --roles.
  Argument declare(Command command);
  /// Returns the change that was typed. Throws, naming the option at fault.
  server::UserChange change() const;

  Text roles;
  Text supply_groups;
  Text safe_replay;
  CreditLimit units_per_token;
  CreditLimit units_per_day;
  CreditLimit currency_per_token;
  CreditLimit currency_per_day;
  Text tokens_per_meter;
  Text calls_per_minute;
  Text purposes;
  Text default_purpose;
};

}  // namespace cli
