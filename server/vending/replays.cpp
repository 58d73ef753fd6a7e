// The part of Vending that gives tokens again: to a fetch, to a safe replay, or under a reference.

#include <algorithm>

#include "base/log.h"
#include "base/text.h"
#include "server/accounts/permissions.h"
#include "server/meters/key_history.h"
#include "server/vending/ledger_rows.h"
#include "server/vending/vending.h"

namespace server {
namespace {

using sts::Fault;
using sts::Refusal;

/// An entry's call, as a refusal tells it.
std::string call_in_words(const db::LedgerEntry& entry) {
  return fmt::format("{} {}{}{}", entry.call, entry.arguments,
                     entry.purpose == db::kSale ? "" : " purpose=" + entry.purpose,
                     entry.reference ? " reference=" + base::quote(*entry.reference) : "");
}

/// A call's line, without the words that describe its meter. One caller may give those, and another not.
std::vector<std::string_view> what_is_asked(std::string_view line) {
  constexpr auto kOfMeter =
      std::to_array<std::string_view>({"drn", "ea", "tct", "sgc", "krn", "ti", "ken", "doe", "allowKrnUpdate",
                                       "allowKenUpdate", "allow3Kct"});
  std::vector<std::string_view> words = base::split(line, ' ');
  std::erase_if(words, [&](std::string_view word) {
    return std::ranges::count(kOfMeter, word.substr(0, word.find('='))) > 0;
  });
  return words;
}

/// Whether a call names no key, or the one that the meter had before the tokens or has after them.
bool suits(const MeterConfig& named, const sts::Issue& issue) {
  const auto is_named = [&](const sts::Meter& meter) {
    return named.ea == static_cast<int>(meter.ea) && named.sgc == meter.key.sgc.value() &&
           named.krn == meter.key.krn.value() && named.ti == meter.ti.value();
  };
  return named.is_by_number || is_named(issue.meter) || is_named(final_meter(issue));
}

}  // namespace

base::Task<std::optional<Issued>> Vending::replay(const db::User& user, const Request& request,
                                                  const Origin& origin) {
  std::optional<db::LedgerEntry> earlier = co_await journal_.find(user.id, request.message_id);
  if (!earlier) co_return std::nullopt;
  const base::Json arguments = Arguments(request).all();
  const std::string words = co_await journal_.in_words(arguments);
  // The user's default may have changed since, so only a purpose that is given counts.
  const bool has_same_purpose = !request.purpose || checked_purpose(*request.purpose) == earlier->purpose;
  const auto reference =
      request.reference ? std::optional(checked_reference(*request.reference)) : std::nullopt;
  if (earlier->call != call_name(request) || earlier->arguments != words || !has_same_purpose ||
      earlier->reference != reference) {
    const Refusal refusal(Fault::kParamRange,
                          "messageId {} has tokens for other arguments: {}. Give each sale a new one.",
                          base::quote(request.message_id), call_in_words(*earlier));
    co_await refuse_replay(user, request, origin, refusal);
  }
  base::log(base::LogLevel::kInfo, "replayed", {{"messageId", request.message_id}, {"call", earlier->call}});
  Issued issued = co_await give_again(user, origin.address, std::move(*earlier), "tokens replayed");
  issued.is_replay = true;
  if (!request.meter.is_by_number) issued.pending.clear();
  co_return issued;
}

base::Task<std::optional<Issued>> Vending::replay_reference(const db::User& user, const Request& request,
                                                            const Origin& origin) {
  std::optional<db::LedgerEntry> earlier;
  std::optional<Refusal> refusal;
  try {
    earlier = co_await find_referenced(user, request);
  } catch (const Refusal& reason) {
    refusal = reason;
  }
  if (refusal) co_await refuse_replay(user, request, origin, *refusal);
  if (!earlier) co_return std::nullopt;
  const bool is_durable = co_await journal_.confirm(*earlier);
  if (!is_durable) co_return std::nullopt;
  base::log(base::LogLevel::kInfo, "replayed", {{"messageId", request.message_id}, {"call", earlier->call}});
  Issued issued = co_await give_again(user, origin.address, *earlier, "tokens replayed");
  issued.is_replay = issued.is_by_reference = true;
  issued.earlier = std::move(earlier);
  if (!request.meter.is_by_number) issued.pending.clear();
  co_return issued;
}

base::Task<std::optional<db::LedgerEntry>> Vending::find_referenced(const db::User& user,
                                                                    const Request& request) {
  const sts::MeterPan pan = sts::MeterPan::parse(request.meter.drn);
  const std::string reference = checked_reference(request.reference.value());
  std::optional<db::Journal::Referenced> found = co_await journal_.find(pan, reference);
  if (!found) co_return std::nullopt;
  if (!found->entry) {
    throw Refusal(Fault::kAlreadyIssued,
                  "reference {} was already issued for meter {}, and the ledger does not have its token: it "
                  "has been pruned, or the sale was imported. Nothing new was issued.",
                  base::quote(reference), pan.drn());
  }
  const db::LedgerEntry& earlier = *found->entry;
  Scope(user).require(std::set{final_meter(*earlier.result->issue).key.sgc.value()},
                      "The sale under this reference");
  const base::Json arguments = Arguments(request).all();
  const std::string words = co_await journal_.in_words(arguments);
  if (earlier.call == call_name(request) && what_is_asked(earlier.arguments) == what_is_asked(words) &&
      suits(request.meter, *earlier.result->issue) && earlier.purpose == purpose_for(user, request.purpose))
    co_return std::move(found->entry);
  throw Refusal(Fault::kParamRange,
                "reference {} has tokens for other arguments, issued at {}: {}. Give each sale a new one.",
                base::quote(reference), base::to_iso(earlier.at), call_in_words(earlier));
}

base::Task<> Vending::refuse_replay(const db::User& user, const Request& request, const Origin& origin,
                                    Refusal refusal) {
  db::Request row = to_row(user, request, origin);
  row.purpose = purpose_for(user, request.purpose);
  co_await open(user, row, std::move(refusal));
}

base::Task<Issued> Vending::give_again(const db::User& user, std::string_view address, db::LedgerEntry entry,
                                       std::string action) {
  Issued issued{.entry = entry.id, .issue = *entry.result->issue, .is_by_number = is_by_number(entry)};
  const sts::MeterPan pan = issued.issue.meter.pan;
  const db::KnownMeter known = co_await meters_.find_for_sale(pan, db::MeterStore::Changes::kAll);
  issued.slip = make_slip(issued.issue, kept_to(Scope(user), known).history, Printing::as_sold(entry));
  issued.has_record_followed =
      is_on(known, final_meter(issued.issue)) || (known.record && has_entry(main_line(known), entry.id));
  if (issued.is_by_number || known.record) issued.pending = issued.slip.pending_sets();
  const std::string drn(pan.drn());
  const std::string detail = "entry " + entry.id;
  co_await access_.note_read(user, address, action, drn, detail);
  if (entry.voided) issued.earlier = std::move(entry);
  co_return issued;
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
