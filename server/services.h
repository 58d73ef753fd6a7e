#pragma once

#include <string>
#include <string_view>

#include "sts/refusal.h"

namespace config {
struct Settings;
}
namespace db {
class AuditStore;
class Ledger;
}  // namespace db
namespace hsm {
class Pool;
}

namespace server {

class AccessLog;
class Approvals;
class Counters;
class Keys;
struct Meters;
class Metrics;
class Monitor;
class RateLimits;
class Reports;
class SealJobs;
class Sessions;
class UserAdmin;
class Vending;

/// All that does the work. The Thrift and HTTP servers only translate to and from these.
struct Services {
  /// Call in a catch block: what to tell the caller of the exception, which is logged and counted.
  /// The cause of an internal fault goes to the log alone.
  sts::Refusal refusal(std::string_view call, std::string_view message_id, std::string_view address) const;

  const config::Settings& settings;
  Sessions& sessions;
  UserAdmin& users;
  RateLimits& rates;
  Vending& vending;
  Meters& meters;
  hsm::Pool& pool;
  Keys& keys;
  Monitor& monitor;
  Counters& counters;
  Metrics& metrics;
  db::Ledger& ledger;
  db::AuditStore& audit;
  AccessLog& access;
  Approvals& approvals;
  Reports& reports;
  SealJobs& seal_jobs;
};

}  // namespace server
