#pragma once

#include <map>

#include "db/ledger/sales.h"
#include "server/reports/report_time.h"

namespace server {

/// A span of time as a caller gives it, for a report or for a search of the ledger.
struct PeriodRequest {
  std::optional<std::string> time_zone;
  bool is_monthly = false;
  std::optional<ReportTime> from;
  std::optional<ReportTime> until;  ///< not included
  /// Asks for so many of the latest days or months, in place of `from` and `until`.
  std::optional<std::int64_t> last;
};

struct Period {
  std::string time_zone;
  std::optional<base::UtcSecond> from;
  std::optional<base::UtcSecond> until;
};

/// Works periods out by the database's time zones and clock, so that a report and its entries agree. Throws
/// Refusal.
class Calendar {
 public:
  explicit Calendar(db::Database& database) : store_(database) {}

  /// `usual_zone` is for a request that names none.
  base::Task<Period> resolve(const PeriodRequest& request, const std::string& usual_zone);

 private:
  base::Task<std::string> find_zone(std::string name, bool is_asked);
  base::Task<std::optional<base::UtcSecond>> moment_of(std::optional<ReportTime> time,
                                                       const std::string& zone);

  db::SalesStore store_;
  /// This is indexed by the name in lower case. They are read when the first is needed.
  std::map<std::string, std::string> zones_;
};

}  // namespace server
