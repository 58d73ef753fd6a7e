#include "server/reports/reports.h"

#include <algorithm>

#include "base/log.h"
#include "base/text.h"
#include "server/accounts/scope.h"
#include "server/vending/receipt.h"
#include "sts/refusal.h"

namespace server {
namespace {

using sts::Fault;
using sts::Refusal;

/// A report is put together in memory, on the thread that also sells.
constexpr int kMostReportRows = 100'000;
constexpr int kMostKinds = 32;
constexpr int kMostLastPeriods = 1000;

constexpr base::UtcSecond kBeforeAllSales = base::new_year(1970);
constexpr base::UtcSecond kAfterAllSales = base::new_year(9999);

void check_ends(const SalesRequest& request, const SalesReport& report) {
  if (request.last && (request.from || request.until))
    throw Refusal(Fault::kParamRange, "Give last, or from and until, but not both.");
  if (!report.from || !report.until || *report.from < *report.until) return;
  throw Refusal(Fault::kParamRange,
                "until must be later than from. It is not included: for one day, give the day after it.");
}

void add_totals(std::vector<db::SalesTotal> totals, SalesReport& report) {
  const auto first_row =
      std::ranges::find_if(totals, [](const db::SalesTotal& each) { return !each.period.empty(); });
  report.totals.assign(totals.begin(), first_row);
  totals.erase(totals.begin(), first_row);
  report.rows = std::move(totals);
  if (std::ssize(report.rows) <= kMostReportRows) return;
  throw Refusal(Fault::kParamRange,
                "The report would have over {} rows. Ask for a shorter time, for months, or for one user or "
                "supply group.",
                kMostReportRows);
}

}  // namespace

class Reports::Turn {
 public:
  explicit Turn(Reports& reports) : reports_(reports) { reports_.is_turn_taken_ = true; }
  Turn(const Turn&) = delete;
  ~Turn() {
    reports_.is_turn_taken_ = false;
    reports_.turn_ended_.notify_all();
  }

 private:
  Reports& reports_;
};

SalesKind kind_of(const db::SalesTotal& total) {
  if (total.call == "issueMeterTestToken") return {kMeterTestDescription};
  if (!total.subclass) return {total.call == "issueDitkChangeTokens" ? "DitkChange" : "KeyChange"};
  const bool is_credit = total.call == "issueCreditToken";
  const sts::ReceiptLine line = sts::receipt_line(
      {is_credit ? sts::TokenClass::kCredit : sts::TokenClass::kManagement, sts::Subclass(*total.subclass)});
  return {line.description, is_credit ? line.scaled_unit : ""};
}

base::Task<SalesReport> Reports::sales(const db::User& user, const SalesRequest& request) {
  db::SalesQuery query{.is_monthly = request.is_monthly,
                       .user = request.user,
                       .supply_groups = Scope(user).narrowed_to(request.sgc),
                       .splits_users = request.splits_users,
                       .splits_supply_groups = request.splits_supply_groups,
                       .limit = kMostReportRows + kMostKinds};
  query.time_zone = co_await find_zone(request.time_zone);
  SalesReport report{query.time_zone, query.is_monthly};
  report.today = co_await store_.today(query.time_zone);
  std::optional<ReportTime> from = request.from;
  if (request.last) {
    const auto count = static_cast<int>(sts::in_range(*request.last, 1, kMostLastPeriods, "last"));
    from = std::chrono::local_seconds(start_of_last(count, query.is_monthly, report.today));
  }
  report.from = co_await moment_of(from, query.time_zone);
  report.until = co_await moment_of(request.until, query.time_zone);
  check_ends(request, report);

  query.from = std::clamp(report.from.value_or(kBeforeAllSales), kBeforeAllSales, kAfterAllSales);
  query.until = std::clamp(report.until.value_or(kAfterAllSales), kBeforeAllSales, kAfterAllSales);
  // Only a report that is split can be large. Those take turns, so that one at a time is in memory.
  std::optional<Turn> turn;
  if (request.splits_users || request.splits_supply_groups) {
    while (is_turn_taken_) co_await turn_ended_.wait();
    turn.emplace(*this);
  }
  std::vector<db::SalesTotal> totals = co_await store_.totals(query);
  // Afterwards, since pruning may have gone on meanwhile.
  co_await require_exact("from", query.from);
  co_await require_exact("until", query.until);
  add_totals(std::move(totals), report);
  co_return report;
}

base::Task<> Reports::check_settings() {
  if (usual_zone_ == "UTC") co_return;
  try {
    co_await find_zone(std::nullopt);
  } catch (const Refusal& refusal) {
    base::log(base::LogLevel::kWarning, "reports will be refused", {{"reason", refusal.what()}});
  }
}

base::Task<std::string> Reports::find_zone(std::optional<std::string> asked) {
  if (zones_.empty()) {
    const std::vector<std::string> names = co_await store_.time_zones();
    for (const std::string& name : names) zones_[base::to_lower(name)] = name;
  }
  const std::string name = asked.value_or(usual_zone_);
  const auto found = zones_.find(base::to_lower(base::trim(name)));
  if (found != zones_.end()) co_return found->second;
  throw Refusal(asked ? Fault::kParamRange : Fault::kSetting,
                "{} is {}; give UTC, or a place in the time zone database, such as Africa/Nairobi.",
                asked ? "timeZone" : "The setting reports.time_zone", base::quote(name));
}

base::Task<std::optional<base::UtcSecond>> Reports::moment_of(std::optional<ReportTime> time,
                                                              const std::string& zone) {
  if (!time) co_return std::nullopt;
  if (const auto* moment = std::get_if<base::UtcSecond>(&*time)) co_return *moment;
  co_return co_await store_.moment_of(std::get<std::chrono::local_seconds>(*time), zone);
}

base::Task<> Reports::require_exact(std::string_view argument, base::UtcSecond moment) {
  const base::UtcSecond quarter = std::chrono::floor<db::Quarter>(moment);
  if (quarter == moment) co_return;
  const bool is_pruned = co_await store_.has_lost_sales(moment);
  if (!is_pruned) co_return;
  throw Refusal(
      Fault::kParamRange,
      "{} is {}, and the ledger of that time has been pruned. Its totals are kept by the quarter of "
      "an hour: give {} or {}.",
      argument, base::to_iso(moment), base::to_iso(quarter), base::to_iso(quarter + db::Quarter(1)));
}

}  // namespace server
