#include "server/vending/entries.h"

#include "base/text.h"

namespace server {

using sts::Fault;
using sts::Refusal;

std::optional<sts::MeterPan> pan_if_valid(const std::string& drn) {
  try {
    return sts::MeterPan::parse(drn);
  } catch (const Refusal&) {
    return std::nullopt;
  }
}

void add_plan(db::Opening& opening, const Plan& plan, const db::User& user,
              const hsm::Reservation& reservation) {
  opening.pan = plan.order.meter.pan;
  opening.claim = plan.claim;
  opening.module = reservation.module_id();
  opening.is_counted = plan.order.is_counted();
  if (!plan.order.is_credit()) return;
  const sts::Transfer& credit = *plan.order.transfer;
  opening.credit = std::max<sts::Units>(credit.units(), 0);  // taking money back makes no room for more
  opening.is_currency = is_currency(credit.token_class, credit.subclass);
  opening.day_limit = (opening.is_currency ? user.currency : user.units).per_day;
}

Refusal refusal_for(const db::Opening& opening, const db::User& user) {
  using Verdict = db::Opening::Verdict;
  switch (*opening.verdict) {
    case Verdict::kMissed:
      return {Fault::kService,
              "fetchTokenResult has already said that this messageId has no tokens. Send the request again."};
    case Verdict::kOverLimit:
      return {Fault::kPermission, "{} units would take user {} past its limit of {} a day (UTC).",
              sts::to_decimal(opening.credit), base::quote(user.name), *opening.day_limit};
    case Verdict::kPruned:
      return {Fault::kParamRange,
              "tokenTime is {}, and the TIDs used so long ago are no longer kept. Give a later time.",
              base::to_iso(opening.claim->earliest)};
    default:
      return {Fault::kKeyExpired,
              "The meter has had every TID up to {}, when its key expires. Move it to a newer key.",
              base::to_iso(*opening.claim->latest)};
  }
}

db::Ending ending_of(const Refusal& refusal) {
  return {.code = std::string(refusal.code()), .detail = refusal.what()};
}

db::Ending ending_of(const Dispatched& failed) {
  db::Outcome outcome = db::Outcome::kRefused;
  if (failed.attempt.outcome == hsm::Attempt::Outcome::kWithheld) outcome = db::Outcome::kWithheld;
  if (failed.attempt.outcome == hsm::Attempt::Outcome::kUnknown) outcome = db::Outcome::kUnknown;
  return {outcome, failed.module_id, "ESm", base::printable(failed.message())};
}

}  // namespace server
