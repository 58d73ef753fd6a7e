#include "server/vending/entries.h"

#include <cmath>
#include <utility>

#include <fmt/format.h>

#include "base/text.h"
#include "server/accounts/permissions.h"
#include "sts/module/status.h"

namespace server {
namespace {

using sts::Fault;
using sts::Refusal;

db::Request blank_record(const db::User& user, const std::string& message_id, const Origin& origin) {
  // The ledger's column has no room for the zone of an IPv6 address.
  return {.arrived = origin.arrived,
          .address = std::string(origin.address.substr(0, origin.address.find('%'))),
          .user_id = user.id,
          .message_id = message_id};
}

std::optional<sts::MeterPan> pan_if_valid(const std::string& drn) {
  try {
    return sts::MeterPan::parse_leniently(drn);
  } catch (const Refusal&) {
    return std::nullopt;
  }
}

std::optional<Request::Credit> subclass_and_amount(const Request& request) {
  if (const auto* credit = std::get_if<Request::Credit>(&request.operation)) return *credit;
  const auto* management = std::get_if<Request::Management>(&request.operation);
  if (management == nullptr) return std::nullopt;
  return Request::Credit{management->subclass, management->amount};
}

/// Empty if a number is too large for its column, and so is wrong anyway.
std::optional<db::TypedArguments> to_typed(const Request& request) {
  bool all_fit = std::in_range<std::int32_t>(request.meter.sgc);
  const auto small = [&](std::int64_t number) {
    all_fit = all_fit && std::in_range<std::int16_t>(number);
    return static_cast<std::int16_t>(number);
  };
  const MeterConfig& meter = request.meter;
  db::TypedArguments typed{small(meter.ea),  small(meter.tct), static_cast<std::int32_t>(meter.sgc),
                           small(meter.krn), small(meter.ti),  small(meter.ken)};
  if (!meter.allow_krn_update) typed.allow_krn_update = false;
  if (!meter.allow_ken_update) typed.allow_ken_update = false;
  if (meter.allow_three_tokens) typed.allow_three_tokens = true;
  if (const std::optional<Request::Credit> transfer = subclass_and_amount(request)) {
    typed.subclass = small(transfer->subclass);
    if (std::isfinite(transfer->amount)) typed.amount = fmt::to_string(transfer->amount);
  }
  if (request.timing.uses_token_time()) typed.token_time = request.timing.token_time;
  if (request.timing.flags != 0) typed.flags = small(request.timing.flags);
  return all_fit ? std::optional(std::move(typed)) : std::nullopt;
}

/// Whether the schema's arguments_of() makes of the record's columns just what describe() makes of the call.
bool is_said_by_columns(const Request& request, const db::Request& record) {
  const MeterConfig& meter = request.meter;
  if (!record.pan || record.pan->drn() != meter.drn || meter.doe != "0000" || meter.new_config) return false;
  if (!record.typed || !record.typed->amount) return false;
  // PostgreSQL writes an exponent out, and has no negative zero.
  const std::string& amount = *record.typed->amount;
  return amount.find('e') == std::string::npos && amount != "-0";
}

}  // namespace

db::Request to_record(const db::User& user, const Request& request, const Origin& origin) {
  db::Request record = blank_record(user, request.message_id, origin);
  record.call = call_name(request);
  record.pan = pan_if_valid(request.meter.drn);
  if (!request.meter.is_by_number) record.typed = to_typed(request);
  if (!is_said_by_columns(request, record)) record.arguments = describe(request);
  return record;
}

db::Request to_record(const db::User& user, const MeterTestRequest& request, const Origin& origin) {
  db::Request record = blank_record(user, request.message_id, origin);
  record.call = "issueMeterTestToken";
  record.arguments = fmt::format("subclass={} control={} mfrcode={}", request.subclass, request.control,
                                 request.manufacturer);
  return record;
}

void add_source(db::Request& record, const Request& completed) {
  record.typed = to_typed(completed);
  record.record_use = db::RecordUse::kSource;
}

void add_plan(db::Request& record, const Plan& plan, const db::User& user,
              const hsm::Reservation& reservation) {
  if (plan.claim) record.meter_limit = meter_limit_of(user);
  record.module = reservation.module_id();
  record.is_counted = plan.order.is_counted();
  if (!plan.order.is_credit()) return;
  const sts::Transfer& credit = *plan.order.transfer;
  record.credit = std::max(credit.units(), -credit.units());  // taking money off a meter counts as much
  record.is_currency = is_currency(credit.token_class, credit.subclass);
  record.day_limit = (record.is_currency ? user.currency : user.units).per_day;
}

Refusal refusal_for(const db::Request& record, const db::User& user) {
  using db::Decision;
  switch (record.decision) {
    case Decision::kMissed:
      return {Fault::kService,
              "fetchTokenResult has already said that this messageId has no tokens. Send the request again."};
    case Decision::kOverLimit:
      return {Fault::kPermission, "{} units would take user {} past its limit of {} a day (UTC).",
              sts::to_decimal(record.credit), base::quote(user.name), *record.day_limit};
    case Decision::kBlocked: return {Fault::kMeterBlocked, "Meter {} is blocked.", record.pan->drn()};
    case Decision::kOtherKey:
      return {Fault::kOtherConfig, "meterConfig disagrees with the record of meter {}.", record.pan->drn()};
    case Decision::kPruned:
      return {Fault::kParamRange,
              "tokenTime is {}, and the TIDs used so long ago are no longer kept. Give a later time.",
              base::to_iso(record.claim->earliest)};
    case Decision::kOverMeterLimit:
      return {Fault::kPermission,
              "User {} is limited to {} tokens for one meter in a day (UTC), and meter {} has had them.",
              base::quote(user.name), *record.meter_limit, record.pan->drn()};
    case Decision::kTooFast:
      return {Fault::kModule,
              "Meter {} has had so many tokens that its TIDs have run past {}, and a module would soon "
              "refuse with status {}. Each user now gets one token for it in two minutes or more. Look for a "
              "client that repeats its calls.",
              record.pan->drn(), base::to_iso(*record.claim->paced_after),
              to_string(record.claim->ends_with_window ? sts::Status::kTidOutOfWindow
                                                       : sts::Status::kKeyExpired)};
    case Decision::kTooFar:
      return {
          Fault::kParamRange,
          "The token's time is {}, and meter {} already has as many tokens dated after {} as it may. More "
          "would shut ordinary ones out. Check tokenTime and the caller's clock.",
          base::to_iso(record.claim->earliest), record.pan->drn(), base::to_iso(*record.claim->paced_after)};
    default:
      if (record.claim->ends_with_window) {
        return {Fault::kModule,
                "A module would refuse with status {}: meter {} can take no TID up to {}, where its window "
                "ends. Try again later.",
                to_string(sts::Status::kTidOutOfWindow), record.pan->drn(),
                base::to_iso(*record.claim->latest)};
      }
      return {Fault::kKeyExpired,
              "The meter has had every TID up to {}, when its key expires. Move it to a newer key.",
              base::to_iso(*record.claim->latest)};
  }
}

Refusal refusal_for(const Dispatched& failed) {
  if (failed.attempt.result != hsm::Attempt::Result::kCalledOff)
    return {Fault::kModule, "{}", base::printable(failed.message())};
  if (!failed.attempt.failure.empty()) {
    return {Fault::kService, "The service is overloaded: {} at module {}. Try again soon.",
            failed.attempt.failure, failed.module_name};
  }
  return {Fault::kService,
          "No module was asked, since the database could not have saved the tokens. Try again soon."};
}

db::Result result_of(const Refusal& refusal) {
  return {.code = std::string(refusal.code()), .detail = base::printable(refusal.what())};
}

db::Result result_of(const Dispatched& failed) {
  db::Outcome outcome = db::Outcome::kRefused;
  if (failed.attempt.result == hsm::Attempt::Result::kWithheld) outcome = db::Outcome::kWithheld;
  if (failed.attempt.result == hsm::Attempt::Result::kUnknown) outcome = db::Outcome::kUnknown;
  const Refusal refusal = refusal_for(failed);
  return {outcome, failed.module_id, std::string(refusal.code()), refusal.what()};
}

}  // namespace server
