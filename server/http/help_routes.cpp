#include "base/text.h"
#include "server/http/findings.h"
#include "server/http/meter_json.h"
#include "server/http/paging.h"
#include "server/http/token_json.h"
#include "server/meters/meters.h"

namespace server {
namespace {

using base::Json;

Json transfer_to_json(const sts::Transfer& transfer) {
  const sts::ReceiptLine line = sts::receipt_line(transfer);
  return Json::Object{{"description", line.description},
                      {"transferAmount", static_cast<double>(transfer.units())},
                      {"scaledAmount", line.scaled_amount},
                      {"scaledUnitName", line.scaled_unit}};
}

/// A ledger entry without its tokens.
Json summary_to_json(const db::LedgerEntry& entry) {
  Json json = Json::Object{{"id", entry.id},     {"at", base::to_iso(entry.at)},
                           {"user", entry.user}, {"messageId", entry.message_id},
                           {"call", entry.call}, {"outcome", outcome_of(entry)}};
  if (entry.meter) json.set("drn", entry.meter->drn());
  if (!entry.result) return json;
  const db::Result& result = *entry.result;
  if (!result.code.empty()) json.set("eCode", result.code).set("eMsgEn", result.detail);
  if (!result.issue) return json;
  json.set("meterConfig", to_json(result.issue->meter));
  if (result.issue->key_change) json.set("newConfig", to_json(*result.issue->key_change));
  if (result.issue->vend) json.set("transfer", transfer_to_json(result.issue->vend->transfer));
  return json;
}

Json diagnosis_to_json(const Diagnosis& found, const sts::MeterPan& pan) {
  Json json = Json().set("drn", pan.drn()).set("finding", found.finding).set("advice", found.advice);
  if (found.sale) json.set("sale", summary_to_json(*found.sale));
  if (found.sale && found.sale->meter == pan)
    json.set("keyChangeFirst", found.is_key_change_first).set("keyChangedSince", found.has_key_changed_since);
  if (found.meant) json.set("soldTokenDec", found.meant->decimal());
  if (!found.key_changes.empty()) json.set("keyChange", to_json(found.key_changes));
  if (found.slip) json.set("slip", to_json(*found.slip));
  return json;
}

Reply diagnose_token(HttpCall& call) {
  const Fields& body = call.body;
  const sts::MeterPan pan = sts::MeterPan::parse(body.ungrouped("drn"));
  const documents::PastedText pasted = documents::read_pasted_text(body.text("tokenDec"), "tokenDec");
  const std::vector<Diagnosis> found =
      co_await call.services.meters.help_desk.diagnose(*call.caller, call.address, pan, pasted.tokens);
  const Json replies = Json::of(found, [&](const Diagnosis& each) { return diagnosis_to_json(each, pan); });
  co_return json_response(with_findings(pasted, replies.items()));
}

Reply show_history(HttpCall& call) {
  const std::optional<std::string> before = read_ledger_cursor(call.query);
  const int limit = read_limit(call.query);
  // Version 0.1.0 sold to padded numbers, and those sales must be found.
  const sts::MeterPan pan = sts::MeterPan::parse_leniently(base::without_grouping(call.variables.at(0)));
  const auto entries = co_await call.services.meters.help_desk.history(*call.caller, pan, before, limit);
  const std::vector<ShownChange> changes =
      co_await call.services.meters.help_desk.key_history(*call.caller, pan);
  co_return json_response(page_of(entries, limit, summary_to_json).set("keyHistory", to_json(changes)));
}

Reply reprint_entry(HttpCall& call) {
  const std::string id = call.body.text("id");
  const Reprint copy = co_await call.services.meters.help_desk.reprint(*call.caller, call.address, id);
  Json json =
      Json().set("id", id).set("at", base::to_iso(copy.entry.at)).set("messageId", copy.entry.message_id);
  set_tokens(json, *copy.entry.result);
  if (const std::vector<sts::Issue> sets = copy.slip.pending_sets(); !sets.empty())
    json.set("pendingKeyChange", to_json(sets));
  co_return json_response(json.set("slip", to_json(copy.slip)));
}

Json found_token_to_json(const Found::Token& token) {
  return Json().set("tokenDec", token.digits).set("entries", Json::of(token.entries, summary_to_json));
}

/// A POST, so that a token is in no URL.
Reply search_anything(HttpCall& call) {
  const std::string text = call.body.text("text");
  const Found found = co_await call.services.meters.help_desk.search(*call.caller, text);
  Json json = Json().set("isToken", found.is_token).set("entries", Json::of(found.entries, summary_to_json));
  if (found.meter) json.set("drn", found.meter->drn());
  if (!found.tokens.empty()) json.set("findings", Json::of(found.tokens, found_token_to_json));
  co_return json_response(json);
}

}  // namespace

Handlers help_handlers() {
  return {{"diagnoseToken", diagnose_token},
          {"showMeterHistory", show_history},
          {"reprint", reprint_entry},
          {"search", search_anything}};
}

}  // namespace server
