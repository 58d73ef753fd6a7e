#include "server/vending/ledger_rows.h"

#include "base/text.h"
#include "documents/unicode.h"
#include "server/accounts/permissions.h"
#include "sts/module/status.h"

namespace server {
namespace {

using sts::Fault;
using sts::Refusal;

db::Request blank_row(const db::User& user, const std::string& message_id, const Origin& origin) {
  // The ledger's column has no room for the zone of an IPv6 address.
  return {.arrived = origin.arrived,
          .address = std::string(origin.address.substr(0, origin.address.find('%'))),
          .user_id = user.id,
          .message_id = message_id,
          .purpose = user.default_purpose};
}

std::optional<sts::MeterPan> pan_if_valid(const std::string& drn) {
  try {
    return sts::MeterPan::parse_leniently(drn);
  } catch (const Refusal&) {
    return std::nullopt;
  }
}

}  // namespace

db::Request to_row(const db::User& user, const Request& request, const Origin& origin) {
  db::Request row = blank_row(user, request.message_id, origin);
  row.call = call_name(request);
  row.pan = pan_if_valid(request.meter.drn);
  Arguments arguments(request);
  const bool columns_say_all =
      !request.meter.is_by_number && arguments.others.is_null() && row.pan && row.pan->drn() == arguments.drn;
  if (!columns_say_all) row.given = arguments.all();
  if (!request.meter.is_by_number) row.columns = std::move(arguments.columns);
  return row;
}

db::Request to_row(const db::User& user, const MeterTestRequest& request, const Origin& origin) {
  db::Request row = blank_row(user, request.message_id, origin);
  row.call = "issueMeterTestToken";
  row.given.set("subclass", request.subclass)
      .set("control", request.control)
      .set("mfrcode", request.manufacturer);
  return row;
}

void add_record(db::Request& row, const Request& completed) {
  row.columns = Arguments(completed).columns;
  row.record_use = db::RecordUse::kSource;
}

void add_plan(db::Request& row, const Plan& plan, const db::User& user, const hsm::Reservation& reservation) {
  if (plan.claim) row.meter_limit = meter_limit_of(user);
  row.module = reservation.module_id();
  row.is_counted = plan.order.is_counted();
  if (!plan.order.is_credit()) return;
  const sts::Transfer& credit = *plan.order.transfer;
  row.credit = std::max(credit.units(), -credit.units());  // taking money off a meter counts as much
  row.is_currency = is_currency(credit.token_class, credit.subclass);
  row.day_limit = (row.is_currency ? user.currency : user.units).per_day;
}

Refusal refusal_for(const db::Request& row, const db::User& user) {
  using db::Decision;
  switch (row.decision) {
    case Decision::kMissed:
      return {Fault::kService,
              "fetchTokenResult has already said that this messageId has no tokens. Send the request again."};
    case Decision::kOverLimit: {
      const sts::Subclass kind(*row.columns["subclass"].as<std::int64_t>());
      return {Fault::kPermission,
              "{} units would take user {} past its limit of {} a day (UTC). That is {}, against {}.",
              sts::to_decimal(row.credit),
              base::quote(user.name),
              *row.day_limit,
              sts::in_everyday_units(row.credit, kind),
              sts::in_everyday_units(*row.day_limit, kind)};
    }
    case Decision::kBlocked: return {Fault::kMeterBlocked, "Meter {} is blocked.", row.pan->drn()};
    case Decision::kOtherKey:
      return {Fault::kOtherConfig, "meterConfig disagrees with the record of meter {}.", row.pan->drn()};
    case Decision::kPruned:
      return {Fault::kParamRange,
              "tokenTime is {}, and the TIDs used so long ago are no longer kept, or lie behind the fence. "
              "Give a later time, or see `stsvend ledger fence`.",
              base::to_iso(row.claim->earliest)};
    case Decision::kOverMeterLimit:
      return {Fault::kPermission,
              "User {} is limited to {} tokens for one meter in a day (UTC), and meter {} has had them.",
              base::quote(user.name), *row.meter_limit, row.pan->drn()};
    case Decision::kTooFast:
      return {
          Fault::kModule,
          "Meter {} has had so many tokens that its TIDs have run past {}, and a module would soon "
          "refuse with status {}. Each user now gets one token for it in two minutes or more. Look for a "
          "client that repeats its calls.",
          row.pan->drn(), base::to_iso(*row.claim->paced_after),
          to_string(row.claim->ends_with_window ? sts::Status::kTidOutOfWindow : sts::Status::kKeyExpired)};
    case Decision::kTooFar:
      return {
          Fault::kParamRange,
          "The token's time is {}, and meter {} already has as many tokens dated after {} as it may. More "
          "would shut ordinary ones out. Check tokenTime and the caller's clock.",
          base::to_iso(row.claim->earliest), row.pan->drn(), base::to_iso(*row.claim->paced_after)};
    default:
      if (row.claim->ends_with_window) {
        return {Fault::kModule,
                "A module would refuse with status {}: meter {} can take no TID up to {}, where its window "
                "ends. Try again later.",
                to_string(sts::Status::kTidOutOfWindow), row.pan->drn(), base::to_iso(*row.claim->latest)};
      }
      return {Fault::kKeyExpired,
              "The meter has had every TID up to {}, when its key expires. Move it to a newer key.",
              base::to_iso(*row.claim->latest)};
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
  return {.code = std::string(refusal.code()), .detail = documents::escaped(refusal.what())};
}

db::Result result_of(const Dispatched& failed) {
  db::Outcome outcome = db::Outcome::kRefused;
  if (failed.attempt.result == hsm::Attempt::Result::kWithheld) outcome = db::Outcome::kWithheld;
  if (failed.attempt.result == hsm::Attempt::Result::kUnknown) outcome = db::Outcome::kUnknown;
  const Refusal refusal = refusal_for(failed);
  return {outcome, failed.module_id, std::string(refusal.code()), refusal.what()};
}

}  // namespace server
