#include "server/vending/vending.h"

#include <algorithm>

#include "base/log.h"
#include "base/text.h"
#include "server/accounts/permissions.h"
#include "server/accounts/scope.h"
#include "server/meters/key_history.h"
#include "server/vending/by_record.h"
#include "server/vending/ledger_rows.h"
#include "server/vending/tid_bounds.h"

namespace server {
namespace {

using Changes = db::MeterStore::Changes;
using db::Decision;
using sts::Fault;
using sts::Refusal;

/// Each time that a meter's record overtakes a sale, that costs a transaction.
constexpr int kMostOvertakings = 4;

Permission permission_for(const Request& request) {
  return std::holds_alternative<Request::Credit>(request.operation) ? Permission::kIssueCredit
                                                                    : Permission::kIssueEngineering;
}

Refusal perhaps_saved(const db::Request& row, const char* cause) {
  base::log(base::LogLevel::kError, "tokens were made but perhaps not saved",
            {{"request", row.id}, {"cause", cause}});
  return {Fault::kService,
          "The database was lost while the tokens were being saved. When it is back, call "
          "fetchTokenResult to learn whether they were issued."};
}

/// `before` is what was known of the meter when the sale was planned.
Slip first_slip(const Request& request, const std::string& id, const sts::Issue& issue,
                db::KnownMeter before) {
  // A change that moves the record has a place of its own in the history, even if its set was issued before.
  if (issue.key_change && is_on(before, issue.meter))
    before.history.push_back({.entry = id, .set = without_vend(issue)});
  Printing printing = Printing::first(id);
  printing.starts_from_ditk = std::holds_alternative<Request::DitkChange>(request.operation);
  return make_slip(issue, std::move(before.history), printing);
}

base::Task<bool> note_failover(db::Journal& journal, const db::Request& row, const Dispatched& failed,
                               int number, const std::string& next) {
  const db::Result failure = result_of(failed);
  base::log(
      base::LogLevel::kWarning, "trying again",
      {{"messageId", row.message_id}, {"outcome", to_string(failure.outcome)}, {"cause", failure.detail}});
  co_return co_await journal.fail_over(row, number, failure, next);
}

}  // namespace

base::Task<Issued> Vending::issue(const db::User& user, const Request& request, const Origin& origin) {
  check_message_id(request.message_id);
  bool is_admitted = false;
  for (int overtakings = 0; overtakings < kMostOvertakings;) {
    try {
      std::optional<Issued> issue = co_await try_issue(user, request, origin, is_admitted);
      if (issue) co_return std::move(*issue);
    } catch (const db::OutdatedTokens&) {
      ++overtakings;
    }
  }
  throw Refusal(Fault::kService,
                "Other calls keep changing this meter's key. Nothing was issued; send it again.");
}

base::Task<std::optional<Issued>> Vending::try_issue(const db::User& user, const Request& request,
                                                     const Origin& origin, bool& is_admitted) {
  journal_.require_ready();
  db::Request row = to_row(user, request, origin);
  if (refuses_other_config_) row.record_use = db::RecordUse::kRequired;
  row.is_batch = origin.is_batch;
  db::KnownMeter known;
  std::vector<Plan> plans;
  hsm::Choices orders;
  std::optional<hsm::Reservation> reservation;
  std::optional<Refusal> refusal;
  try {
    require(user, permission_for(request));
    if ((user.safe_replay || request.safe_replay) && request.message_id.empty()) {
      throw Refusal(Fault::kParamRange, "messageId is empty; safe replay needs a new one for each sale.");
    }
    row.purpose = purpose_for(user, request.purpose);
    if (request.reference) row.reference = checked_reference(*request.reference);
    // From here on a replay wins over a refusal: its tokens exist, whatever has changed since.
    row.safe_replay = user.safe_replay || request.safe_replay;
    if (!is_admitted) rates_.admit(user, base::Clock::now());
    is_admitted = true;
    if (request.meter.is_by_number) {
      known = co_await meter_for(user, request.meter);
      const Request whole = with_record(request, *known.record);
      add_record(row, whole);
      plans = plan(user, whole);
    } else {
      plans = plan(user, request);
      if (origin.wants_slip) known = co_await meters_.find_for_sale(*row.pan, Changes::kAll);
    }
    orders = orders_of(plans);
    const hsm::Share share{user.id, origin.is_batch};
    reservation = co_await pool_.reserve(orders, share);
    const Plan& chosen = plans.at(std::ranges::find(orders, &reservation->order()) - orders.begin());
    if (chosen.claim) row.claim = bounded_claim(chosen, *reservation);
    add_plan(row, chosen, user, *reservation);
  } catch (const Refusal& reason) {
    refusal = reason;
  }

  co_await open(user, row, std::move(refusal));
  if (row.is_answered_by_another()) {
    reservation.reset();
    base::Task<std::optional<Issued>> replaying = row.decision == Decision::kReplay
                                                      ? replay(user, request, origin)
                                                      : replay_reference(user, request, origin);
    co_return co_await replaying;
  }

  orders = orders_at(plans, reservation->order(), row.minute);
  sts::Issue issue = co_await make_tokens(row, std::move(*reservation), orders);
  excesses_.note_sale(user.id);
  metrics_.count_issue(row.call, user.name, base::Clock::now() - origin.arrived);
  base::log(base::LogLevel::kInfo, "issued",
            {{"messageId", request.message_id},
             {"call", row.call},
             {"user", user.name},
             {"drn", issue.meter.pan.drn()}});
  Issued issued{.entry = row.id, .issue = std::move(issue), .is_by_number = request.meter.is_by_number};
  if (origin.wants_slip) {
    issued.has_record_followed = is_on(known, issued.issue.meter) || is_on(known, final_meter(issued.issue));
    issued.slip = first_slip(request, row.id, issued.issue, kept_to(Scope(user), std::move(known)));
  }
  if (issued.is_by_number) issued.pending = issued.slip.pending_sets();
  co_return issued;
}

base::Task<db::KnownMeter> Vending::meter_for(const db::User& user, const MeterConfig& by_number) {
  const sts::MeterPan pan = sts::MeterPan::parse(by_number.drn);
  db::KnownMeter known = co_await meters_.find_for_sale(pan, Changes::kPending);
  if (!known.record) throw no_record(pan);
  const db::MeterRecord& record = *known.record;
  Scope(user).require(record.meter);
  if (const std::optional<Refusal> refusal = objection_for(user, record, record.meter, false))
    throw Refusal(*refusal);
  co_return known;
}

std::vector<Plan> Vending::plan(const db::User& user, const Request& request) const {
  if (std::holds_alternative<Request::DitkChange>(request.operation))
    pool_.require(hsm::Firmware::kManufacturing, call_name(request));
  if (std::holds_alternative<Request::Credit>(request.operation))
    pool_.require(hsm::Firmware::kVending, call_name(request));
  check_plain_sale(user, request);
  // Before the catalogue can say whether another supply group's key exists.
  if (const Scope scope(user); scope.is_limited()) {
    scope.require(sts::Sgc(request.meter.sgc));
    if (const std::optional<Amendment> to = request.destination(); to && to->sgc)
      scope.require(sts::Sgc(*to->sgc, "toSgc"));
  }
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

base::Task<> Vending::open(const db::User& user, db::Request& row, std::optional<Refusal> foreseen) {
  row.keeps_refusal = excesses_.keeps_refusal_of(user.id);
  if (!foreseen || row.keeps_refusal) {
    co_await journal_.begin(row);
  } else {
    co_await journal_.look_for_earlier(row);
  }
  excesses_.note_claim(row);
  if (row.is_answered_by_another() || (!foreseen && row.decision == Decision::kGoOn)) co_return;
  if (!foreseen) foreseen = co_await explain(user, row);
  const Refusal refusal = *foreseen;
  if (row.keeps_refusal) co_await refuse(row, result_of(refusal), refusal);
  excesses_.count_unkept_refusal(user, refusal.code());
  throw Refusal(refusal);
}

base::Task<Refusal> Vending::explain(const db::User& user, const db::Request& row) {
  std::optional<Refusal> refusal;
  if (row.decision == Decision::kBlocked || row.decision == Decision::kOtherKey) {
    const auto given = [&](std::string_view column) { return *row.columns[column].as<std::int64_t>(); };
    const sts::Meter named{*row.pan,
                           sts::to_ea(given("ea")),
                           {},
                           {sts::Sgc(given("sgc")), sts::Krn(given("krn"))},
                           sts::Ti(given("ti"))};
    try {
      const db::KnownMeter held = co_await meters_.find_for_sale(named.pan, Changes::kPending);
      if (held.record) refusal = objection_for(user, *held.record, named, refuses_other_config_);
    } catch (const db::Error&) {
      refusal.reset();  // the request must get its result, so fewer words will do
    }
  }
  co_return refusal.value_or(refusal_for(row, user));
}

base::Task<sts::Issue> Vending::make_tokens(const db::Request& row, hsm::Reservation reservation,
                                            const hsm::Choices& orders) {
  const Supervision supervision{.may_ask = [&] { return journal_.may_ask_module(row); },
                                .fail_over =
                                    [&](const Dispatched& failed, int number, const std::string& next) {
                                      return note_failover(journal_, row, failed, number, next);
                                    }};
  const Dispatched end = co_await dispatch(pool_, std::move(reservation), orders, supervision);
  if (end.attempt.result != hsm::Attempt::Result::kDone)
    co_await refuse(row, result_of(end), refusal_for(end));
  db::Result result{db::Outcome::kIssued, end.module_id};
  result.issue = to_issue(*end.order, end.attempt, end.public_key_id);
  co_await save_tokens(row, result);
  co_return std::move(*result.issue);
}

base::Task<> Vending::refuse(const db::Request& row, const db::Result& result, const Refusal& refusal) {
  excesses_.note_kept_refusal(row.user_id);
  co_await journal_.finish(row, result);
  throw refusal;
}

base::Task<> Vending::save_tokens(const db::Request& row, const db::Result& result) {
  bool stands = false;
  bool is_outdated = false;
  try {
    stands = co_await journal_.finish(row, result);
  } catch (const db::OutdatedTokens&) {
    is_outdated = true;
  } catch (const db::Error& error) {
    throw perhaps_saved(row, error.what());
  }
  if (is_outdated) co_await withhold(row, result.module);
  if (!stands)
    throw Refusal(Fault::kService,
                  "The request was given up while this node was cut off, or the database lost it in a "
                  "fail-over. Nothing was issued; send it again.");
}

base::Task<> Vending::withhold(const db::Request& row, const std::string& module) {
  const db::Result withheld{
      db::Outcome::kWithheld, module, "EService",
      "The meter's record changed while these tokens were made, so they were not given out."};
  bool stands = false;
  try {
    stands = co_await journal_.finish(row, withheld);
  } catch (const db::Error& error) {
    throw perhaps_saved(row, error.what());
  }
  // An earlier try to save the tokens may have come through since.
  if (!stands) throw perhaps_saved(row, "the request has another result");
  throw db::OutdatedTokens();
}

base::Task<sts::MeterTest> Vending::issue(const db::User& user, const MeterTestRequest& request,
                                          const Origin& origin) {
  check_message_id(request.message_id);
  db::Request row = to_row(user, request, origin);
  sts::MeterTest test;
  std::optional<Refusal> refusal;
  try {
    require(user, Permission::kIssueEngineering);
    rates_.admit(user, base::Clock::now());
    test = sts::MeterTest::checked(request.subclass, request.control, request.manufacturer);
  } catch (const Refusal& reason) {
    refusal = reason;
  }
  co_await open(user, row, std::move(refusal));
  const db::Result result{.outcome = db::Outcome::kIssued, .meter_test = test.token()};
  co_await save_tokens(row, result);
  metrics_.count_issue(row.call, user.name, base::Clock::now() - origin.arrived);
  co_return test;
}

base::Task<Preview> Vending::preview(const db::User& user, const Request& request) {
  require(user, permission_for(request));
  purpose_for(user, request.purpose);
  if (request.reference) {
    std::optional<db::LedgerEntry> earlier = co_await find_referenced(user, request);
    if (earlier) co_return Preview{.earlier = std::move(earlier)};
  }
  std::vector<Plan> plans;
  if (request.meter.is_by_number) {
    const db::KnownMeter known = co_await meter_for(user, request.meter);
    plans = plan(user, with_record(request, *known.record));
  } else {
    plans = plan(user, request);
    const sts::Meter named = check_meter(request.meter);
    const db::KnownMeter held = co_await meters_.find_for_sale(named.pan, Changes::kPending);
    const std::optional<Refusal> refusal =
        held.record ? objection_for(user, *held.record, named, refuses_other_config_) : std::nullopt;
    if (refusal) throw Refusal(*refusal);
  }
  const hsm::Choices orders = orders_of(plans);
  const hsm::Share share{user.id};
  const hsm::Reservation reservation = co_await pool_.reserve(orders, share);
  co_return Preview{reservation.order()};
}

}  // namespace server
