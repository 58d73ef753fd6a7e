#pragma once

#include "base/json.h"
#include "cli/client/channel.h"
#include "net/http_message.h"
#include "server/vending/request.h"

namespace cli {

/// A meter as it is typed on the command line.
struct MeterOptions {
  void declare(Command command);

  /// What is typed overrides an IDRecord, which overrides the defaults. A number alone means the meter's
  /// record.
  server::MeterConfig config() const;
  /// Makes a call of the JSON API for this meter. If it has no record, the error names the options.
  base::Json call(const ClientOptions& client, net::HttpRequest request) const;
  /// Says on standard error which parts of the key were not given.
  void tell_assumptions() const;

  std::string meter;
  std::optional<std::int64_t> sgc;
  std::optional<std::int64_t> krn;
  std::optional<std::int64_t> ti;
  std::optional<std::int64_t> ea;
  std::optional<std::int64_t> tct;
  std::optional<std::int64_t> ken;
};

}  // namespace cli
