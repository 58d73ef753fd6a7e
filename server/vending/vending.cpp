#include "server/vending/vending.h"

#include <algorithm>

#include "base/log.h"
#include "base/text.h"
#include "server/accounts/permissions.h"
#include "server/vending/entries.h"
#include "server/vending/tid_bounds.h"

namespace server {
namespace {

using db::Decision;
using sts::Fault;
using sts::Refusal;

Permission permission_for(const Request& request) {
  return std::holds_alternative<Request::Credit>(request.operation) ? Permission::kIssueCredit
                                                                    : Permission::kIssueEngineering;
}

base::Task<bool> record_failover(db::Journal& journal, const db::Request& record, const Dispatched& failed,
                                 int number, const std::string& next) {
  const db::Result failure = result_of(failed);
  base::log(
      base::LogLevel::kWarning, "trying again",
      {{"messageId", record.message_id}, {"outcome", to_string(failure.outcome)}, {"cause", failure.detail}});
  co_return co_await journal.fail_over(record, number, failure, next);
}

}  // namespace

base::Task<Issued> Vending::issue(const db::User& user, const Request& request, const Origin& origin) {
  check_message_id(request.message_id);
  std::optional<Issued> issue;
  while (!issue) issue = co_await try_issue(user, request, origin);
  co_return std::move(*issue);
}

base::Task<std::optional<Issued>> Vending::try_issue(const db::User& user, const Request& request,
                                                     const Origin& origin) {
  journal_.require_ready();
  db::Request record = to_record(user, request, origin);
  std::vector<Plan> plans;
  hsm::Choices orders;
  std::optional<hsm::Reservation> reservation;
  std::optional<Refusal> refusal;
  try {
    require(user, permission_for(request));
    if ((user.safe_replay || request.safe_replay) && request.message_id.empty()) {
      throw Refusal(Fault::kParamRange, "messageId is empty; safe replay needs a new one for each sale.");
    }
    // From here on a replay wins over a refusal: its tokens exist, whatever has changed since.
    record.safe_replay = user.safe_replay || request.safe_replay;
    rates_.admit(user, base::Clock::now());
    plans = plan(user, request);
    orders = orders_of(plans);
    const hsm::Share share{user.id, origin.is_batch};
    reservation = co_await pool_.reserve(orders, share);
    const Plan& chosen = plans.at(std::ranges::find(orders, &reservation->order()) - orders.begin());
    if (chosen.claim) record.claim = bounded_claim(chosen, *reservation);
    add_plan(record, chosen, user, *reservation);
  } catch (const Refusal& reason) {
    refusal = reason;
  }

  co_await open(user, record, std::move(refusal));
  if (record.decision == Decision::kReplay) {
    reservation.reset();
    co_return co_await replay(user, request, origin);
  }

  orders = orders_at(plans, reservation->order(), record.minute);
  sts::Issue issue = co_await make_tokens(record, std::move(*reservation), orders);
  excesses_.note_sale(user.id);
  metrics_.count_issue(record.call, user.name, base::Clock::now() - origin.arrived);
  base::log(base::LogLevel::kInfo, "issued",
            {{"messageId", request.message_id},
             {"call", record.call},
             {"user", user.name},
             {"drn", issue.meter.pan.drn()}});
  co_return Issued{std::move(issue)};
}

std::vector<Plan> Vending::plan(const db::User& user, const Request& request) const {
  if (std::holds_alternative<Request::DitkChange>(request.operation))
    pool_.require(hsm::Firmware::kManufacturing, call_name(request));
  if (std::holds_alternative<Request::Credit>(request.operation))
    pool_.require(hsm::Firmware::kVending, call_name(request));
  check_plain_sale(user, request);
  // Before the catalogue can say whether another supply group's key exists.
  if (!user.supply_groups.empty()) require_supply_group(user, sts::Sgc(request.meter.sgc));
  std::vector<Plan> plans = make_plans(request, pool_.catalog(), base::utc_now(), settings_);
  for (const Plan& each : plans) check_user_limits(user, each.order);
  return plans;
}

db::TidClaim Vending::bounded_claim(const Plan& plan, const hsm::Reservation& reservation) const {
  db::TidClaim claim = *plan.claim;
  if (claim.is_test_key) return claim;
  const base::UtcSecond now = base::utc_now();
  const WindowEnds windows{reservation.module().window_end(now), pool_.earliest_window_end(now)};
  keep_in_window(claim, windows);
  if (!settings_.compliance_test_mode)
    claim.paced_after = start_of_pacing(base::to_minute(now), plan.order.final_key().last_minute(), windows);
  return claim;
}

base::Task<> Vending::open(const db::User& user, db::Request& record, std::optional<Refusal> foreseen) {
  record.keeps_refusal = excesses_.keeps_refusal_of(user.id);
  if (!foreseen || record.keeps_refusal) {
    co_await journal_.record(record);
  } else if (record.safe_replay) {
    const bool has_tokens = co_await journal_.may_have_tokens(user.id, record.message_id);
    if (has_tokens) record.decision = Decision::kReplay;
  }
  excesses_.note_claim(record);
  if (record.decision == Decision::kReplay || (!foreseen && record.decision == Decision::kGoOn)) co_return;
  const Refusal refusal = foreseen ? *foreseen : refusal_for(record, user);
  if (record.keeps_refusal) co_await refuse(record, result_of(refusal), refusal);
  excesses_.count_unkept_refusal(user, refusal.code());
  throw Refusal(refusal);
}

base::Task<sts::Issue> Vending::make_tokens(const db::Request& record, hsm::Reservation reservation,
                                            const hsm::Choices& orders) {
  const Supervision supervision{.may_ask = [&] { return journal_.may_ask_module(record); },
                                .fail_over =
                                    [&](const Dispatched& failed, int number, const std::string& next) {
                                      return record_failover(journal_, record, failed, number, next);
                                    }};
  const Dispatched end = co_await dispatch(pool_, std::move(reservation), orders, supervision);
  if (end.attempt.result != hsm::Attempt::Result::kDone)
    co_await refuse(record, result_of(end), refusal_for(end));
  db::Result result{db::Outcome::kIssued, end.module_id};
  result.issue = to_issue(*end.order, end.attempt, end.public_key_id);
  co_await save_tokens(record, result);
  co_return std::move(*result.issue);
}

base::Task<std::optional<Issued>> Vending::replay(const db::User& user, const Request& request,
                                                  const Origin& origin) {
  std::optional<db::LedgerEntry> earlier = co_await journal_.find(user.id, request.message_id);
  if (!earlier) co_return std::nullopt;
  if (earlier->call == call_name(request) && earlier->arguments == describe(request)) {
    base::log(base::LogLevel::kInfo, "replayed",
              {{"messageId", request.message_id}, {"call", earlier->call}});
    co_return Issued{std::move(*earlier->result->issue), true};
  }
  const Refusal refusal(Fault::kParamRange,
                        "messageId {} has tokens for other arguments: {} {}. Give each sale a new one.",
                        base::quote(request.message_id), earlier->call, earlier->arguments);
  db::Request record = to_record(user, request, origin);
  co_await open(user, record, refusal);
  co_return std::nullopt;
}

base::Task<> Vending::refuse(const db::Request& record, const db::Result& result, const Refusal& refusal) {
  excesses_.note_kept_refusal(record.user_id);
  co_await journal_.finish(record, result);
  throw refusal;
}

base::Task<> Vending::save_tokens(const db::Request& record, const db::Result& result) {
  bool stands = false;
  try {
    stands = co_await journal_.finish(record, result);
  } catch (const db::Error& error) {
    base::log(base::LogLevel::kError, "tokens were made but perhaps not saved",
              {{"request", record.id}, {"cause", error.what()}});
    throw Refusal(Fault::kService,
                  "The database was lost while the tokens were being saved. When it is back, call "
                  "fetchTokenResult to learn whether they were issued.");
  }
  if (!stands)
    throw Refusal(Fault::kService,
                  "The request was given up while this node was cut off. Nothing was issued; send it again.");
}

base::Task<sts::MeterTest> Vending::issue(const db::User& user, const MeterTestRequest& request,
                                          const Origin& origin) {
  check_message_id(request.message_id);
  db::Request record = to_record(user, request, origin);
  sts::MeterTest test;
  std::optional<Refusal> refusal;
  try {
    require(user, Permission::kIssueEngineering);
    rates_.admit(user, base::Clock::now());
    test = sts::MeterTest::checked(request.subclass, request.control, request.manufacturer);
  } catch (const Refusal& reason) {
    refusal = reason;
  }
  co_await open(user, record, std::move(refusal));
  const db::Result result{.outcome = db::Outcome::kIssued, .meter_test = test.token()};
  co_await save_tokens(record, result);
  metrics_.count_issue(record.call, user.name, base::Clock::now() - origin.arrived);
  co_return test;
}

base::Task<hsm::Order> Vending::preview(const db::User& user, const Request& request) {
  require(user, permission_for(request));
  const std::vector<Plan> plans = plan(user, request);
  const hsm::Choices orders = orders_of(plans);
  const hsm::Share share{user.id};
  const hsm::Reservation reservation = co_await pool_.reserve(orders, share);
  co_return reservation.order();
}

base::Task<sts::Issue> Vending::fetch(const db::User& user, const std::string& message_id) {
  require(user, Permission::kFetch);
  check_message_id(message_id, "reqMessageId");
  std::optional<db::LedgerEntry> found = co_await journal_.find_or_rule_out(user.id, message_id);
  if (found) co_return std::move(*found->result->issue);
  throw Refusal(Fault::kCacheMiss,
                "No tokens were issued to you under the messageId {}, and none are being made.",
                base::quote(message_id));
}

}  // namespace server
