#pragma once

#include "base/async/loop.h"
#include "config/settings.h"
#include "db/ledger/ledger.h"
#include "db/ledger/positions.h"
#include "db/users.h"
#include "server/reports/calendar.h"
#include "sts/fields.h"

namespace server {

struct SalesRequest {
  PeriodRequest period;  ///< without a time zone, it is in that of the settings
  std::optional<std::string> user;
  std::optional<sts::Sgc> sgc;
  bool splits_users = true;
  bool splits_supply_groups = true;
  bool splits_purposes = false;
  std::optional<std::string> purpose;
  bool is_of_imports = false;
};

struct SalesReport {
  std::string time_zone;
  bool is_monthly = false;
  std::chrono::local_days today;
  std::optional<base::UtcSecond> from;
  std::optional<base::UtcSecond> until;
  std::vector<db::SalesTotal> rows;
  std::vector<db::SalesTotal> totals;  ///< one for each kind, and for each purpose if the report is split so
};

struct SalesKind {
  std::string_view name;  ///< a token's `description`, or KeyChange, DitkChange or Unknown
  std::string_view unit;  ///< empty unless it is credit
};

SalesKind kind_of(const db::SalesTotal& total);
/// Narrows a search to the entries of a kind, by its name. Throws Refusal.
void narrow_to_kind(db::LedgerQuery& query, std::string_view kind);

/// Reports of sales. Its calls throw Refusal.
class Reports {
 public:
  Reports(const config::Reports& settings, db::Database& database, Calendar& calendar,
          db::Positions& positions)
      : usual_zone_(settings.time_zone), store_(database), calendar_(calendar), positions_(positions) {}

  /// A user who is limited to supply groups gets only those.
  base::Task<SalesReport> sales(const db::User& user, const SalesRequest& request);

  /// Logs a warning if the settings name a time zone that the database does not know.
  base::Task<> check_settings();

 private:
  class Turn;

  base::Task<> require_exact(std::string_view argument, base::UtcSecond moment);

  std::string usual_zone_;
  db::SalesStore store_;
  Calendar& calendar_;
  db::Positions& positions_;
  bool is_turn_taken_ = false;
  base::Event turn_ended_;
};

}  // namespace server
