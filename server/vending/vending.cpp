#include "server/vending/vending.h"

#include "base/log.h"
#include "base/text.h"
#include "server/accounts/permissions.h"
#include "server/vending/entries.h"

namespace server {
namespace {

using sts::Fault;
using sts::Refusal;
using Verdict = db::Opening::Verdict;

Permission permission_for(const Request& request) {
  return std::holds_alternative<Request::Credit>(request.operation) ? Permission::kIssueCredit
                                                                    : Permission::kIssueEngineering;
}

base::Task<bool> record_handover(db::Journal& journal, const db::Opening& opening, const Dispatched& failed,
                                 int number, const std::string& next) {
  const db::Ending failure = ending_of(failed);
  base::log(base::LogLevel::kWarning, "trying again",
            {{"messageId", opening.message_id},
             {"outcome", to_string(failure.outcome)},
             {"cause", failure.detail}});
  co_return co_await journal.hand_over(opening.id, number, failure, next);
}

}  // namespace

base::Task<sts::Issue> Vending::issue(const db::User& user, const Request& request, base::Deadline arrived) {
  check_message_id(request.message_id);
  std::optional<sts::Issue> issue;
  while (!issue) issue = co_await try_issue(user, request, arrived);
  co_return std::move(*issue);
}

base::Task<std::optional<sts::Issue>> Vending::try_issue(const db::User& user, const Request& request,
                                                         base::Deadline arrived) {
  db::Opening opening{.arrived = arrived,
                      .user_id = user.id,
                      .message_id = request.message_id,
                      .call = std::string(call_name(request)),
                      .arguments = describe(request)};
  Plan planned;
  std::optional<hsm::Reservation> reservation;
  std::optional<Refusal> refusal;
  try {
    require(user, permission_for(request));
    if ((user.safe_replay || request.safe_replay) && request.message_id.empty()) {
      throw Refusal(Fault::kParamRange, "messageId is empty; safe replay needs a new one for each sale.");
    }
    // From here on a replay wins over a refusal: its tokens exist, whatever has changed since.
    opening.safe_replay = user.safe_replay || request.safe_replay;
    planned = plan(user, request);
    reservation = co_await pool_.reserve(planned.order);
    add_plan(opening, planned, user, *reservation);
  } catch (const Refusal& reason) {
    opening.pan = pan_if_valid(request.meter.drn);
    refusal = reason;
  }

  co_await journal_.open(opening);
  if (opening.verdict != Verdict::kOpen) reservation.reset();
  if (opening.verdict == Verdict::kReplay) co_return co_await replay(opening);
  if (!refusal && opening.verdict != Verdict::kOpen) refusal = refusal_for(opening, user);
  if (refusal) co_await close_and_refuse(opening.id, ending_of(*refusal), *refusal);

  planned.order.minute = opening.minute;
  sts::Issue issue = co_await make_tokens(opening, std::move(*reservation), planned.order);
  metrics_.count_issue(opening.call, base::Clock::now() - arrived);
  base::log(base::LogLevel::kInfo, "issued",
            {{"messageId", request.message_id},
             {"call", opening.call},
             {"user", user.name},
             {"drn", issue.meter.pan.drn()}});
  co_return issue;
}

Plan Vending::plan(const db::User& user, const Request& request) const {
  if (std::holds_alternative<Request::DitkChange>(request.operation))
    pool_.require(hsm::Firmware::kManufacturing, call_name(request));
  if (std::holds_alternative<Request::Credit>(request.operation))
    pool_.require(hsm::Firmware::kVending, call_name(request));
  // Before the catalogue can say whether another supply group's key exists.
  if (!user.supply_groups.empty()) require_supply_group(user, sts::Sgc(request.meter.sgc));
  Plan planned = make_plan(request, pool_.catalog(), base::utc_now(), settings_.allow_future_base_date);
  check_user_limits(user, planned.order);
  return planned;
}

base::Task<sts::Issue> Vending::make_tokens(const db::Opening& opening, hsm::Reservation reservation,
                                            const hsm::Order& order) {
  const Handover handover = [&](const Dispatched& failed, int number, const std::string& next) {
    return record_handover(journal_, opening, failed, number, next);
  };
  const Dispatched end = co_await dispatch(pool_, std::move(reservation), order, handover);
  if (end.attempt.outcome != hsm::Attempt::Outcome::kDone) {
    const db::Ending failure = ending_of(end);
    const Refusal refusal(Fault::kModule, "{}", failure.detail);
    co_await close_and_refuse(opening.id, failure, refusal);
  }
  db::Ending ending{db::Outcome::kIssued, end.module_id};
  ending.issue = to_issue(order, end.attempt, end.public_key_id);
  co_await commit(opening.id, ending);
  co_return std::move(*ending.issue);
}

base::Task<std::optional<sts::Issue>> Vending::replay(const db::Opening& opening) {
  std::optional<db::Issued> earlier = co_await journal_.find(opening.user_id, opening.message_id, false);
  if (!earlier) co_return std::nullopt;
  if (earlier->call == opening.call && earlier->arguments == opening.arguments) {
    base::log(base::LogLevel::kInfo, "replayed", {{"messageId", opening.message_id}, {"call", opening.call}});
    co_return std::move(earlier->issue);
  }
  const Refusal refusal(Fault::kParamRange,
                        "messageId {} has tokens for other arguments: {} {}. Give each sale a new one.",
                        base::quote(opening.message_id), earlier->call, earlier->arguments);
  db::Opening refused{.arrived = opening.arrived,
                      .user_id = opening.user_id,
                      .message_id = opening.message_id,
                      .call = opening.call,
                      .arguments = opening.arguments,
                      .pan = opening.pan};
  co_await journal_.open(refused);
  co_await close_and_refuse(refused.id, ending_of(refusal), refusal);
  co_return std::nullopt;
}

base::Task<> Vending::close_and_refuse(const std::string& id, const db::Ending& ending,
                                       const Refusal& refusal) {
  co_await journal_.close(id, ending);
  throw refusal;
}

base::Task<> Vending::commit(const std::string& id, const db::Ending& ending) {
  bool stands = false;
  try {
    stands = co_await journal_.close(id, ending);
  } catch (const db::Error& error) {
    base::log(base::LogLevel::kError, "tokens were made but perhaps not saved",
              {{"request", id}, {"cause", error.what()}});
    throw Refusal(Fault::kService,
                  "The database was lost while the tokens were being saved. When it is back, call "
                  "fetchTokenResult to learn whether they were issued.");
  }
  if (!stands)
    throw Refusal(Fault::kService,
                  "The request was given up while this node was cut off. Nothing was issued; send it again.");
}

base::Task<sts::MeterTest> Vending::issue(const db::User& user, const MeterTestRequest& request) {
  check_message_id(request.message_id);
  db::Opening opening{.arrived = base::Clock::now(),
                      .user_id = user.id,
                      .message_id = request.message_id,
                      .call = "issueMeterTestToken",
                      .arguments = fmt::format("subclass={} control={} mfrcode={}", request.subclass,
                                               request.control, request.manufacturer)};
  co_await journal_.open(opening);
  sts::MeterTest test;
  std::optional<Refusal> refusal;
  try {
    require(user, Permission::kIssueEngineering);
    test = sts::MeterTest::checked(request.subclass, request.control, request.manufacturer);
  } catch (const Refusal& reason) {
    refusal = reason;
  }
  if (refusal) co_await close_and_refuse(opening.id, ending_of(*refusal), *refusal);
  const db::Ending ending{.outcome = db::Outcome::kIssued, .meter_test = test.token()};
  co_await commit(opening.id, ending);
  metrics_.count_issue(opening.call, base::Clock::now() - opening.arrived);
  co_return test;
}

base::Task<hsm::Order> Vending::preview(const db::User& user, const Request& request) {
  require(user, permission_for(request));
  Plan planned = plan(user, request);
  co_await pool_.reserve(planned.order);
  co_return std::move(planned.order);
}

base::Task<sts::Issue> Vending::fetch(const db::User& user, const std::string& message_id) {
  require(user, Permission::kFetch);
  check_message_id(message_id, "reqMessageId");
  std::optional<db::Issued> found = co_await journal_.find(user.id, message_id, true);
  if (found) co_return std::move(found->issue);
  throw Refusal(Fault::kCacheMiss,
                "No tokens were issued to you under the messageId {}, and none are being made.",
                base::quote(message_id));
}

}  // namespace server
