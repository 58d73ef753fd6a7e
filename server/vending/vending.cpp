#include "server/vending/vending.h"

#include <algorithm>

#include "base/log.h"
#include "base/text.h"
#include "server/accounts/permissions.h"
#include "server/vending/by_record.h"
#include "server/vending/entries.h"
#include "server/vending/tid_bounds.h"

namespace server {
namespace {

using db::Decision;
using sts::Fault;
using sts::Refusal;

/// Each time that a meter's record overtakes a sale, that costs a transaction.
constexpr int kMostOvertakings = 4;

Permission permission_for(const Request& request) {
  return std::holds_alternative<Request::Credit>(request.operation) ? Permission::kIssueCredit
                                                                    : Permission::kIssueEngineering;
}

Refusal perhaps_saved(const db::Request& record, const char* cause) {
  base::log(base::LogLevel::kError, "tokens were made but perhaps not saved",
            {{"request", record.id}, {"cause", cause}});
  return {Fault::kService,
          "The database was lost while the tokens were being saved. When it is back, call "
          "fetchTokenResult to learn whether they were issued."};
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
  for (int overtakings = 0; overtakings < kMostOvertakings;) {
    try {
      std::optional<Issued> issue = co_await try_issue(user, request, origin);
      if (issue) co_return std::move(*issue);
    } catch (const db::OutdatedTokens&) {
      ++overtakings;
    }
  }
  throw Refusal(Fault::kService,
                "Other calls keep changing this meter's key. Nothing was issued; send it again.");
}

base::Task<std::optional<Issued>> Vending::try_issue(const db::User& user, const Request& request,
                                                     const Origin& origin) {
  journal_.require_ready();
  db::Request record = to_record(user, request, origin);
  if (refuses_other_config_) record.record_use = db::RecordUse::kRequired;
  db::MeterRecord source;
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
    if (request.meter.is_by_number) {
      source = co_await record_for(user, request.meter);
      const Request whole = with_record(request, source);
      add_source(record, whole);
      plans = plan(user, whole);
    } else {
      plans = plan(user, request);
    }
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
  if (std::holds_alternative<Request::DitkChange>(request.operation)) source.moves.clear();
  Issued issued{std::move(issue)};
  for (db::MeterMove& move : source.moves) issued.pending.push_back(std::move(move.issue));
  co_return issued;
}

base::Task<db::MeterRecord> Vending::record_for(const db::User& user, const MeterConfig& by_number) {
  const sts::MeterPan pan = sts::MeterPan::parse(by_number.drn);
  std::optional<db::MeterRecord> record = co_await meters_.find_for_sale(pan);
  if (!record) throw no_record(pan);
  require_supply_group(user, record->meter.key.sgc);
  if (const std::optional<Refusal> refusal = objection_of(*record, record->meter, false))
    throw Refusal(*refusal);
  co_return std::move(*record);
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
  if (!foreseen) foreseen = co_await explain(user, record);
  const Refusal refusal = *foreseen;
  if (record.keeps_refusal) co_await refuse(record, result_of(refusal), refusal);
  excesses_.count_unkept_refusal(user, refusal.code());
  throw Refusal(refusal);
}

base::Task<Refusal> Vending::explain(const db::User& user, const db::Request& record) {
  std::optional<Refusal> refusal;
  if (record.decision == Decision::kBlocked || record.decision == Decision::kOtherKey) {
    const db::TypedArguments& given = *record.typed;
    const sts::Meter named{
        *record.pan, sts::to_ea(given.ea), {}, {sts::Sgc(given.sgc), sts::Krn(given.krn)}, sts::Ti(given.ti)};
    try {
      const std::optional<db::MeterRecord> held = co_await meters_.find_for_sale(named.pan);
      if (held) refusal = objection_of(*held, named, refuses_other_config_);
    } catch (const db::Error&) {
      refusal.reset();  // the request must get its result, so fewer words will do
    }
  }
  co_return refusal.value_or(refusal_for(record, user));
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
    Issued issued = co_await give_again(user, origin.address, std::move(*earlier), "tokens replayed");
    issued.is_replay = true;
    if (!request.meter.is_by_number) issued.pending.clear();
    co_return issued;
  }
  const Refusal refusal(Fault::kParamRange,
                        "messageId {} has tokens for other arguments: {} {}. Give each sale a new one.",
                        base::quote(request.message_id), earlier->call, earlier->arguments);
  db::Request record = to_record(user, request, origin);
  co_await open(user, record, refusal);
  co_return std::nullopt;
}

base::Task<Issued> Vending::give_again(const db::User& user, std::string_view address, db::LedgerEntry entry,
                                       std::string action) {
  Issued issued{std::move(*entry.result->issue)};
  const sts::MeterPan pan = issued.issue.meter.pan;
  const std::optional<db::MeterRecord> record = co_await meters_.find_for_sale(pan);
  if (record) issued.pending = sets_before(issued.issue, record->moves);
  const std::string drn(pan.drn());
  const std::string detail = "entry " + entry.id;
  co_await access_.note_read(user, address, action, drn, detail);
  co_return issued;
}

base::Task<> Vending::refuse(const db::Request& record, const db::Result& result, const Refusal& refusal) {
  excesses_.note_kept_refusal(record.user_id);
  co_await journal_.finish(record, result);
  throw refusal;
}

base::Task<> Vending::save_tokens(const db::Request& record, const db::Result& result) {
  bool stands = false;
  bool is_outdated = false;
  try {
    stands = co_await journal_.finish(record, result);
  } catch (const db::OutdatedTokens&) {
    is_outdated = true;
  } catch (const db::Error& error) {
    throw perhaps_saved(record, error.what());
  }
  if (is_outdated) co_await withhold(record, result.module);
  if (!stands)
    throw Refusal(Fault::kService,
                  "The request was given up while this node was cut off. Nothing was issued; send it again.");
}

base::Task<> Vending::withhold(const db::Request& record, const std::string& module) {
  const db::Result withheld{
      db::Outcome::kWithheld, module, "EService",
      "The meter's record changed while these tokens were made, so they were not given out."};
  bool stands = false;
  try {
    stands = co_await journal_.finish(record, withheld);
  } catch (const db::Error& error) {
    throw perhaps_saved(record, error.what());
  }
  // An earlier try to save the tokens may have come through since.
  if (!stands) throw perhaps_saved(record, "the request has another result");
  throw db::OutdatedTokens();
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
  std::vector<Plan> plans;
  if (request.meter.is_by_number) {
    const db::MeterRecord source = co_await record_for(user, request.meter);
    plans = plan(user, with_record(request, source));
  } else {
    plans = plan(user, request);
    const sts::Meter named = check_meter(request.meter);
    const std::optional<db::MeterRecord> held = co_await meters_.find_for_sale(named.pan);
    const std::optional<Refusal> refusal =
        held ? objection_of(*held, named, refuses_other_config_) : std::nullopt;
    if (refusal) throw Refusal(*refusal);
  }
  const hsm::Choices orders = orders_of(plans);
  const hsm::Share share{user.id};
  const hsm::Reservation reservation = co_await pool_.reserve(orders, share);
  co_return reservation.order();
}

base::Task<Issued> Vending::fetch(const db::User& user, const std::string& message_id,
                                  std::string_view address) {
  require(user, Permission::kFetch);
  check_message_id(message_id, "reqMessageId");
  std::optional<db::LedgerEntry> found = co_await journal_.find_or_rule_out(user.id, message_id);
  if (found) co_return co_await give_again(user, address, std::move(*found), "tokens fetched");
  throw Refusal(Fault::kCacheMiss,
                "No tokens were issued to you under the messageId {}, and none are being made.",
                base::quote(message_id));
}

}  // namespace server
