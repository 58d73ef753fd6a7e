#pragma once

#include "base/json.h"
#include "cli/client/http_client.h"
#include "cli/print.h"

// The subcommands of `stsvend meters`.

namespace cli::meters {

void add_record_commands(Command meters);
void add_list_commands(Command meters);
void add_import_commands(Command meters);
void add_help_commands(Command meters);

/// What the commands about one meter share.
struct OneMeter {
  void declare(Command command);
  /// Calls /v1/meters/{drn}, or a route below it.
  base::Json call(const std::string& method, const std::string& below = "",
                  const base::Json& body = {}) const;

  ClientOptions client;
  std::string number;
};

/// Describes the key in a meterConfig, as in "123456/1  TI 1  EA 11".
std::string key_in(const base::Json& config);

/// Describes an item of a keyHistory, as in "pending: from 123456/1  TI 1  EA 11, at ...".
std::string describe_change(const base::Json& change);

}  // namespace cli::meters
