#include "db/ledger/sweep.h"

#include "base/log.h"

namespace db {
namespace {

constexpr int kRequestsPerStep = 10'000;

}  // namespace

base::Task<bool> Sweep::repair() {
  // The horizon comes first, since the first step of its repair reads the totals as the fault left them.
  const Rows horizon = co_await database_.query("CALL repair_horizon(agreed_time($1, $2), $3, NULL, NULL)",
                                                clock_.wall(), deadlines_.most_skew, kRequestsPerStep);
  if (horizon.first().has("repaired_to")) {
    base::log(base::LogLevel::kWarning, "repaired the TID horizon",
              {{"horizon", base::to_iso(horizon.first().minute("repaired_to"))}});
  }
  const Rows sweep = co_await database_.query("CALL rewind_sweep(agreed_time($1, $2), $3, NULL)",
                                              clock_.wall(), deadlines_.most_skew, Deadlines::kSweepLag);
  if (sweep.first().flag("was_rewound"))
    base::log(base::LogLevel::kWarning, "counting the latest totals again");
  co_return horizon.first().flag("more");
}

base::Task<bool> Sweep::step() {
  const bool is_repairing = co_await repair();
  if (is_repairing) co_return true;
  const Rows swept =
      co_await database_.query("CALL advance_sweep(agreed_time($1, $2), $3, $4, NULL)", clock_.wall(),
                               deadlines_.most_skew, Deadlines::kSweepLag, kRequestsPerStep);
  const Rows tallied = co_await database_.query("CALL advance_tally(agreed_time($1, $2), $3, NULL)",
                                                clock_.wall(), deadlines_.most_skew, kRequestsPerStep);
  const Rows added =
      co_await database_.query("CALL advance_sales_totals(agreed_time($1, $2), $3, $4, NULL)", clock_.wall(),
                               deadlines_.most_skew, Deadlines::kSweepLag, kRequestsPerStep);
  co_return swept.first().flag("more") || tallied.first().flag("more") || added.first().flag("more");
}

}  // namespace db
