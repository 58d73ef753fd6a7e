#pragma once

#include <functional>
#include <map>

#include "config/client_settings.h"
#include "server/vending/request.h"

namespace cli {

/// A load of calls over real connections, each of which waits for one reply before it sends the next.
struct Load {
  bool only_pings = false;
  bool reconnects = false;  ///< connect, and sign in unless pinging, for every call
  bool uses_json = false;   ///< vends go by the JSON API, in place of Thrift
  int connections = 64;
  std::chrono::duration<double> length{10};
  std::optional<std::int64_t> most_calls;
  server::MeterConfig meter;  ///< all but the number
  std::int64_t first_meter = 0;
  std::int64_t meters = 1'000'000;
};

struct LoadResult {
  /// The time within which this share of the acknowledged calls was answered, to within 0.5%.
  double milliseconds_at(double share) const;

  double seconds = 0;
  std::int64_t acknowledged = 0;
  std::int64_t errors = 0;
  std::map<std::string, std::int64_t> errors_by_code;
  std::string first_error;
  std::int64_t verified = 0;  ///< how many tokens of an even sample were verified
  std::int64_t unverified = 0;
  std::map<int, std::int64_t> latencies;  ///< how many calls fell into each bucket
};

/// Calls `progress` about once a second.
LoadResult run_load(const config::ClientSettings& settings, const Load& load,
                    const std::function<void(const LoadResult&)>& progress);

}  // namespace cli
