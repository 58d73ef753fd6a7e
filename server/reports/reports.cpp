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
constexpr int kMostTotals = 128;

constexpr base::UtcSecond kBeforeAllSales = base::new_year(1970);
constexpr base::UtcSecond kAfterAllSales = base::new_year(9999);

void check_ends(const SalesReport& report) {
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
  if (total.call.empty()) return {"Unknown"};
  if (total.call == "issueMeterTestToken") return {kMeterTestDescription};
  if (!total.subclass) return {total.call == "issueDitkChangeTokens" ? "DitkChange" : "KeyChange"};
  const bool is_credit = total.call == "issueCreditToken";
  const sts::ReceiptLine line = sts::receipt_line(
      {is_credit ? sts::TokenClass::kCredit : sts::TokenClass::kManagement, sts::Subclass(*total.subclass)});
  return {line.description, is_credit ? line.scaled_unit : ""};
}

void narrow_to_kind(db::LedgerQuery& query, std::string_view kind) {
  std::vector<db::SalesTotal> kinds{
      {.call = "issueKeyChangeTokens"}, {.call = "issueDitkChangeTokens"}, {.call = "issueMeterTestToken"}};
  for (std::int64_t subclass = 0; subclass <= 11; ++subclass) {
    if (subclass < 8) kinds.push_back({.call = "issueCreditToken", .subclass = subclass});
    if (!sts::is_key_change(sts::TokenClass::kManagement, sts::Subclass(subclass)))
      kinds.push_back({.call = "issueMseToken", .subclass = subclass});
  }
  const auto found =
      std::ranges::find(kinds, base::to_lower(base::trim(kind)),
                        [](const db::SalesTotal& each) { return base::to_lower(kind_of(each).name); });
  if (found == kinds.end())
    throw Refusal(Fault::kParamRange, "kind is {}; give one that a report has, such as Credit:Electricity.",
                  base::quote(kind));
  query.call = found->call;
  query.subclass = found->subclass;
}

base::Task<SalesReport> Reports::sales(const db::User& user, const SalesRequest& request) {
  db::SalesQuery query{.is_monthly = request.period.is_monthly,
                       .user = request.user,
                       .supply_groups = Scope(user).narrowed_to(request.sgc),
                       .splits_users = request.splits_users,
                       .splits_supply_groups = request.splits_supply_groups,
                       .limit = kMostReportRows + kMostTotals,
                       .purpose = request.purpose,
                       .splits_purposes = request.splits_purposes,
                       .is_of_imports = request.is_of_imports};
  const Period period = co_await calendar_.resolve(request.period, usual_zone_);
  query.time_zone = period.time_zone;
  SalesReport report{period.time_zone, query.is_monthly, {}, period.from, period.until};
  report.today = co_await store_.today(period.time_zone);
  check_ends(report);

  query.from = std::clamp(report.from.value_or(kBeforeAllSales), kBeforeAllSales, kAfterAllSales);
  query.until = std::clamp(report.until.value_or(kAfterAllSales), kBeforeAllSales, kAfterAllSales);
  // Only a report that is split can be large. Those take turns, so that one at a time is in memory.
  std::optional<Turn> turn;
  if (request.splits_users || request.splits_supply_groups) {
    while (is_turn_taken_) co_await turn_ended_.wait();
    turn.emplace(*this);
  }
  // A reserved token is known for a repeat once it has its position. If that fails now, it is only a second
  // late.
  co_await base::catching(positions_.step());
  std::vector<db::SalesTotal> totals = co_await store_.totals(query);
  // Afterwards, since pruning may have gone on meanwhile.
  if (!query.is_of_imports) {
    co_await require_exact("from", query.from);
    co_await require_exact("until", query.until);
  }
  add_totals(std::move(totals), report);
  co_return report;
}

base::Task<> Reports::check_settings() {
  const PeriodRequest all_time;
  try {
    co_await calendar_.resolve(all_time, usual_zone_);
  } catch (const Refusal& refusal) {
    base::log(base::LogLevel::kWarning, "reports will be refused", {{"reason", refusal.what()}});
  }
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
