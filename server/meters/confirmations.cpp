#include "server/meters/confirmations.h"

#include <algorithm>
#include <ranges>

#include "db/meters/history.h"
#include "server/accounts/permissions.h"
#include "server/meters/key_history.h"
#include "server/slips/slip.h"
#include "server/vending/by_record.h"

namespace server {
namespace {

/// How far back a till's latest slip is looked for.
constexpr int kSalesSearched = 200;

std::string warning_about(const db::IssuedChange& taken, const db::KnownMeter& meter) {
  if (!meter.record || has_entry(main_line(meter), taken.entry)) return "";
  return fmt::format("That key change leads to {}, but the meter's record has {}. Have the record corrected.",
                     key_in_words(taken.to()), key_in_words(meter.record->meter));
}

}  // namespace

base::Task<Confirmations::Outcome> Confirmations::confirm(const db::User& user, sts::MeterPan pan,
                                                          const Claim& claim) {
  if (claim.entry && claim.token)
    throw sts::Refusal(sts::Fault::kParamRange, "Give id or tokenDec, not both.");
  const db::KnownMeter meter = co_await find(user, pan);
  const db::KeyHistory line = main_line(meter);
  const db::IssuedChange* taken = nullptr;
  if (claim.entry) {
    taken = co_await change_of_entry(user, meter.history, *claim.entry);
  } else if (claim.token) {
    taken = co_await change_of_token(user, pan, meter.history, *claim.token);
  } else if (may(user, Permission::kConfirmAnyKeyChange)) {
    co_await store_.dismiss_set_aside(pan);
    if (!line.empty()) taken = &line.back();
  } else {
    taken = co_await last_printed(user, meter.history);
  }
  if (taken == nullptr) co_return Outcome{is_any_pending(line)};

  const db::KeyHistory passed = changes_up_to(meter.history, *taken);
  co_await store_.confirm(passed, user.name);
  const db::KnownMeter now = co_await store_.find(pan);
  co_return Outcome{is_any_pending(main_line(now)), warning_about(*taken, meter)};
}

base::Task<db::KnownMeter> Confirmations::find(const db::User& user, sts::MeterPan pan) {
  db::KnownMeter meter = co_await store_.find(pan);
  if (!meter.record && meter.history.empty())
    throw sts::Refusal(sts::Fault::kNoRecord, "Meter {} has no record, and has had no key change.",
                       pan.drn());
  Scope(user).require(meter.record ? meter.record->meter : meter.history.back().to());
  co_return kept_to(Scope(user), std::move(meter));
}

base::Task<const db::IssuedChange*> Confirmations::change_of_entry(const db::User& user,
                                                                   const db::KeyHistory& history,
                                                                   const std::string& id) {
  const auto own = std::ranges::find(history, id, &db::IssuedChange::entry);
  if (own != history.end()) co_return &*own;
  if (!db::is_request_id(id))
    throw sts::Refusal(sts::Fault::kParamRange, "id must be that of a ledger entry.");
  db::MeterHistory ledger(database_, Scope(user).groups());
  const std::optional<db::LedgerEntry> entry = co_await ledger.find(id);
  const bool has_tokens = entry && entry->result && entry->result->issue;
  const db::IssuedChange* carried = has_tokens ? change_behind(history, *entry) : nullptr;
  if (carried == nullptr)
    throw sts::Refusal(sts::Fault::kParamRange, "Entry {} carried no key change of this meter.", id);
  co_return carried;
}

base::Task<const db::IssuedChange*> Confirmations::change_of_token(const db::User& user, sts::MeterPan pan,
                                                                   const db::KeyHistory& history,
                                                                   sts::Token token) {
  if (const db::IssuedChange* own = change_with(history, token)) co_return own;
  // A set that took a short cut along the history is only in the ledger.
  db::MeterHistory ledger(database_, Scope(user).groups());
  const std::vector<db::LedgerEntry> sales = co_await ledger.with_token(token);
  for (const db::LedgerEntry& sale : sales | std::views::reverse) {
    const std::optional<sts::Issue>& issue = sale.result->issue;
    if (!issue || !issue->key_change || std::ranges::count(issue->key_change->tokens, token) == 0) continue;
    if (const db::IssuedChange* behind = change_behind(history, sale)) co_return behind;
  }
  throw sts::Refusal(sts::Fault::kParamRange, "tokenDec is in no key change of meter {}.", pan.drn());
}

base::Task<const db::IssuedChange*> Confirmations::last_printed(const db::User& user,
                                                                const db::KeyHistory& history) {
  if (history.empty()) co_return nullptr;
  db::MeterHistory ledger(database_, Scope(user).groups());
  const std::vector<db::LedgerEntry> sales =
      co_await ledger.issued_to(history.back().to().pan, kSalesSearched);
  // A call that names the key may have come by Thrift, whose reply has no earlier change.
  const auto own = std::ranges::find_if(sales, [&](const db::LedgerEntry& sale) {
    return sale.user == user.name && sale.result->issue &&
           (is_by_number(sale) || sale.result->issue->key_change);
  });
  if (own == sales.end()) co_return nullptr;
  const sts::Issue& issue = *own->result->issue;
  const bool had_a_set =
      issue.key_change || !make_slip(issue, history, Printing::as_sold(*own)).earlier.empty();
  co_return had_a_set ? change_behind(history, *own) : nullptr;
}

}  // namespace server
