#include "server/books/voids.h"

#include "base/text.h"
#include "db/meters/history.h"
#include "documents/unicode.h"

namespace server {
namespace {

using base::Json;
using sts::Fault;
using sts::Refusal;

constexpr std::size_t kLongestVoidReasonBytes = 500;

std::string checked_reason(const std::string& typed) {
  std::string reason(base::trim(typed));
  if (reason.empty() || reason.size() > kLongestVoidReasonBytes || documents::readable(reason) != reason)
    throw Refusal(Fault::kParamRange, "reason must be one line of 1 to {} bytes.", kLongestVoidReasonBytes);
  return reason;
}

base::Task<db::LedgerEntry> find_issued(db::MeterHistory& ledger, std::string id, std::string_view what) {
  id = base::to_lower(base::trim(id));
  if (!db::is_request_id(id)) throw Refusal(Fault::kParamRange, "{} must be the id of a ledger entry.", what);
  std::optional<db::LedgerEntry> entry = co_await ledger.find(id);
  if (!entry)
    throw Refusal(Fault::kCacheMiss, "The ledger has no entry {} for you. It may have been pruned.", id);
  if (outcome_of(*entry) != "issued")
    throw Refusal(Fault::kParamRange, "{} must be an entry that was issued, and {} is {}.", what, id,
                  outcome_of(*entry));
  if (const std::optional<db::Void>& earlier = entry->voided) {
    throw Refusal(Fault::kOutdated, "Entry {} was already voided, at {} by {}: {}", id,
                  base::to_iso(earlier->at), earlier->user, earlier->reason);
  }
  co_return std::move(*entry);
}

/// The feed and the help desk show the reason to people who may not see tokens.
void keep_tokens_out(const std::string& reason, const db::LedgerEntry& entry) {
  const std::optional<sts::Issue>& issue = entry.result->issue;
  if (!issue || !issue->vend ||
      base::without_grouping(reason).find(issue->vend->token.decimal()) == std::string::npos)
    return;
  throw Refusal(Fault::kParamRange,
                "reason has a token in it, and goes to people who may not see tokens. Take it out.");
}

std::string sale_in_words(const db::LedgerEntry& sale) {
  const std::optional<sts::Issue>& issue = sale.result->issue;
  std::string what = issue ? "A key change" : "A meter test";
  if (issue && issue->vend) {
    const sts::ReceiptLine line = sts::receipt_line(issue->vend->transfer);
    what = base::trim(fmt::format("{} {} {}", line.description, line.scaled_amount, line.scaled_unit));
  }
  return fmt::format("{}{}, issued at {} by {} for the purpose {}", what,
                     sale.meter ? fmt::format(" for meter {}", sale.meter->drn()) : "", base::to_iso(sale.at),
                     sale.user, sale.purpose);
}

base::Task<Json> void_sale(db::Database& database, const Change& change) {
  const Json& arguments = change.arguments;
  db::Void voided{.user = change.requester.name, .reason = checked_reason(arguments["reason"].text())};
  db::MeterHistory history(database, Scope(change.requester).groups());
  const db::LedgerEntry sale = co_await find_issued(history, arguments["id"].text(), "What is voided");
  keep_tokens_out(voided.reason, sale);
  Effects effects{"Void entry " + sale.id,
                  {sale_in_words(sale) + '.', "Reason: " + voided.reason},
                  Json().set("id", sale.id)};
  if (sale.result->issue) effects.supply_groups = std::set{final_meter(*sale.result->issue).key.sgc.value()};
  if (!arguments["replacement"].is_null()) {
    const db::LedgerEntry other =
        co_await find_issued(history, arguments["replacement"].text(), "replacement");
    if (other.id == sale.id) throw Refusal(Fault::kParamRange, "An entry cannot be its own replacement.");
    keep_tokens_out(voided.reason, other);
    voided.replacement = other.id;
    effects.lines.push_back(fmt::format("Replacement: {}.", sale_in_words(other)));
    if (effects.supply_groups && other.result->issue)
      effects.supply_groups->insert(final_meter(*other.result->issue).key.sgc.value());
  }
  effects.lines.emplace_back(kVoidWarning);
  co_await change.gate.pass(effects);

  const std::string detail =
      change.gate.noted(fmt::format("entry {}; reason: {}{}", sale.id, voided.reason,
                                    voided.replacement ? "; replaced by " + *voided.replacement : ""));
  db::Ledger ledger(database);
  const bool is_added = co_await ledger.add_void(sale.id, voided, detail);
  const std::optional<db::LedgerEntry> now = co_await history.find(sale.id);
  if (!is_added || !now)
    throw Refusal(Fault::kOutdated, "Entry {} has just been voided by another, or pruned.", sale.id);
  co_return to_json(now->voided.value()).set("id", sale.id).set("what", sale_in_words(sale));
}

}  // namespace

Json to_json(const db::Void& voided) {
  Json json = Json::Object{{"at", base::to_iso(voided.at)}, {"user", voided.user}, {"reason", voided.reason}};
  if (voided.replacement) json.set("replacement", *voided.replacement);
  return std::move(json).set("warning", kVoidWarning);
}

ChangeKind void_change_kind(db::Database& database) {
  const auto make = std::bind_front(void_sale, std::ref(database));
  return {"void-sale", Permission::kAmendBooks, make, make};
}

}  // namespace server
