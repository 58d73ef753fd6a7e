#include "server/vending/dispatch.h"

#include <fmt/core.h>

#include "db/ledger/deadlines.h"

namespace server {
namespace {

using Outcome = hsm::Attempt::Outcome;
using Next = hsm::Attempt::Next;

/// Each attempt whose reply is lost may cost a transaction, so there are few.
constexpr int kMostCharges = 3;
constexpr int kMostAttempts = 8;

}  // namespace

std::string Dispatched::message() const {
  const std::string_view what = attempt.outcome == Outcome::kUnknown ? "did not answer"
                                : attempt.next == Next::kAnyModule   ? "could not be used"
                                                                     : "refused";
  return fmt::format("Module {} {}: {}{}", module_name, what, attempt.failure,
                     attempt.failure.ends_with('.') ? "" : ".");
}

base::Task<Dispatched> dispatch(hsm::Pool& pool, hsm::Reservation first, const hsm::Order& order,
                                const Supervision& supervision) {
  const base::Deadline deadline = base::after(db::Deadlines::kLatestAttempt);
  std::optional<hsm::Reservation> reservation = std::move(first);
  std::set<std::string> spent;
  for (int number = 1, charges = 0;; ++number) {
    Dispatched end{{}, reservation->module_name(), reservation->module_id(), reservation->public_key_id()};
    end.attempt = co_await reservation->carry_out(order, supervision.may_ask);
    if (end.attempt.outcome == Outcome::kDone || end.attempt.next == Next::kGiveUp) co_return end;
    if (end.attempt.outcome != Outcome::kRefused) ++charges;
    if (number == kMostAttempts || charges == kMostCharges || base::Clock::now() > deadline) co_return end;

    if (end.attempt.next == Next::kAnotherModule) spent.insert(end.module_name);
    reservation = co_await pool.reserve_again(order, spent);
    bool goes_on = reservation.has_value();
    if (goes_on && supervision.fail_over)
      goes_on = co_await supervision.fail_over(end, number, reservation->module_id());
    if (!goes_on) co_return end;
  }
}

}  // namespace server
