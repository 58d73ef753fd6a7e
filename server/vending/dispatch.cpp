#include "server/vending/dispatch.h"

#include <fmt/core.h>

#include "db/ledger/deadlines.h"

namespace server {
namespace {

using Result = hsm::Attempt::Result;
using Next = hsm::Attempt::Next;

/// Each attempt whose reply is lost may cost a transaction, so there are few.
constexpr int kMostCharges = 3;
constexpr int kMostAttempts = 8;

}  // namespace

std::string Dispatched::message() const {
  const std::string_view what = attempt.result == Result::kUnknown ? "did not answer"
                                : attempt.next == Next::kAnyModule ? "could not be used"
                                                                   : "refused";
  return fmt::format("Module {} {}: {}{}", module_name, what, attempt.failure,
                     attempt.failure.ends_with('.') ? "" : ".");
}

base::Task<Dispatched> dispatch(hsm::Pool& pool, hsm::Reservation first, hsm::Choices orders,
                                const Supervision& supervision) {
  const base::Deadline deadline = base::after(db::Deadlines::kLatestAttempt);
  std::optional<hsm::Reservation> reservation = std::move(first);
  hsm::Refused refused;
  for (int number = 1, charges = 0;; ++number) {
    Dispatched end{{},
                   &reservation->order(),
                   reservation->module_name(),
                   reservation->module_id(),
                   reservation->public_key_id()};
    end.attempt = co_await reservation->carry_out(supervision.may_ask);
    if (end.attempt.next == Next::kGiveUp) std::erase(orders, end.order);
    if (end.attempt.result == Result::kDone || end.attempt.result == Result::kCalledOff || orders.empty())
      co_return end;
    if (end.attempt.result != Result::kRefused) ++charges;
    if (number == kMostAttempts || charges == kMostCharges || base::Clock::now() > deadline) co_return end;

    if (end.attempt.next == Next::kAnotherModule) refused.emplace(end.order, end.module_name);
    reservation = co_await pool.reserve_again(orders, reservation->share(), refused);
    bool goes_on = reservation.has_value();
    if (goes_on && supervision.fail_over)
      goes_on = co_await supervision.fail_over(end, number, reservation->module_id());
    if (!goes_on) co_return end;
  }
}

}  // namespace server
