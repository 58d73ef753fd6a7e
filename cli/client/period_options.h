#pragma once

#include "cli/client/http_client.h"
#include "cli/command.h"

namespace cli {

/// The options for a span of time, which the reports and the ledger share.
struct PeriodOptions {
  /// The help of --by and of --time-zone differs from command to command.
  void declare(Command command, Query& query, const char* by_help, const char* zone_help);
  /// Makes the query's GET, with the period in it.
  net::HttpRequest get(const Query& query, std::vector<std::string> path) const;

  std::optional<std::string> month;
};

}  // namespace cli
