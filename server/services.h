#pragma once

#include <string>
#include <string_view>

#include "sts/refusal.h"

namespace config {
struct Settings;
}
namespace hsm {
class Pool;
}

namespace server {

class Approvals;
class Books;
class Calendar;
class Counters;
class Feed;
class Keys;
class LedgerImports;
struct Meters;
class Metrics;
class Monitor;
class RateLimits;
class Reports;
class SealJobs;
class Sessions;
class Tills;
class UserAdmin;
class Vending;

/// All that does the work. The Thrift and HTTP servers only translate to and from these.
struct Services {
  /// Call this in a catch block. It logs and counts the exception, and returns what to tell the caller.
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
  Books& books;
  Approvals& approvals;
  Reports& reports;
  SealJobs& seal_jobs;
  Tills& tills;
  Calendar& calendar;
  Feed& feed;
  LedgerImports& ledger_imports;
};

}  // namespace server
