#pragma once

#include <map>

#include "base/async/loop.h"
#include "config/settings.h"
#include "db/ledger/sales.h"
#include "db/users.h"
#include "server/reports/report_time.h"
#include "sts/fields.h"

namespace server {

struct SalesRequest {
  std::optional<std::string> time_zone;  ///< empty for that of the settings
  bool is_monthly = false;
  std::optional<ReportTime> from;
  std::optional<ReportTime> until;  ///< not included
  /// Asks for so many of the latest days or months, in place of `from` and `until`.
  std::optional<std::int64_t> last;
  std::optional<std::string> user;
  std::optional<sts::Sgc> sgc;
  bool splits_users = true;
  bool splits_supply_groups = true;
};

struct SalesReport {
  std::string time_zone;
  bool is_monthly = false;
  std::chrono::local_days today;
  std::optional<base::UtcSecond> from;
  std::optional<base::UtcSecond> until;
  std::vector<db::SalesTotal> rows;
  std::vector<db::SalesTotal> totals;  ///< one for each kind
};

struct SalesKind {
  std::string_view name;  ///< a token's `description`, or KeyChange or DitkChange
  std::string_view unit;  ///< empty unless it is credit
};

SalesKind kind_of(const db::SalesTotal& total);

/// Reports of sales. Its calls throw Refusal.
class Reports {
 public:
  Reports(const config::Reports& settings, db::Database& database)
      : usual_zone_(settings.time_zone), store_(database) {}

  /// A user who is limited to supply groups gets only those.
  base::Task<SalesReport> sales(const db::User& user, const SalesRequest& request);

  /// Logs a warning if the settings name a time zone that the database does not know.
  base::Task<> check_settings();

 private:
  class Turn;

  base::Task<std::string> find_zone(std::optional<std::string> asked);
  base::Task<std::optional<base::UtcSecond>> moment_of(std::optional<ReportTime> time,
                                                       const std::string& zone);
  base::Task<> require_exact(std::string_view argument, base::UtcSecond moment);

  std::string usual_zone_;
  db::SalesStore store_;
  /// This is indexed by the name in lower case. They are read at the first report.
  std::map<std::string, std::string> zones_;
  bool is_turn_taken_ = false;
  base::Event turn_ended_;
};

}  // namespace server
