#include "base/text.h"
#include "server/http/entry_json.h"
#include "server/http/findings.h"
#include "server/http/meter_json.h"
#include "server/http/paging.h"
#include "server/http/token_json.h"
#include "server/meters/meters.h"

namespace server {
namespace {

using base::Json;

Json diagnosis_to_json(const HttpCall& call, const Diagnosis& found, const sts::MeterPan& pan) {
  Json json = Json().set("drn", pan.drn()).set("finding", found.finding).set("advice", found.advice);
  if (found.sale) json.set("sale", summary_to_json(*found.sale));
  if (found.sale && found.sale->meter == pan)
    json.set("keyChangeFirst", found.is_key_change_first).set("keyChangedSince", found.has_key_changed_since);
  if (found.imported) json.set("imported", imported_to_json(*found.imported));
  if (found.meant) json.set("soldTokenDec", found.meant->decimal());
  if (!found.key_changes.empty()) json.set("keyChange", to_json(found.key_changes));
  if (found.slip) json.set("slip", slip_to_json(call, *found.slip));
  return json;
}

Reply diagnose_token(HttpCall& call) {
  const Fields& body = call.body;
  const sts::MeterPan pan = sts::MeterPan::parse(body.ungrouped("drn"));
  const documents::PastedText pasted = documents::read_pasted_text(body.text("tokenDec"), "tokenDec");
  const std::vector<Diagnosis> found =
      co_await call.services.meters.help_desk.diagnose(*call.caller, call.address, pan, pasted.tokens);
  const Json replies =
      Json::of(found, [&](const Diagnosis& each) { return diagnosis_to_json(call, each, pan); });
  co_return json_response(with_findings(pasted, replies.items()));
}

Reply show_history(HttpCall& call) {
  const db::MeterHistory::Start start{read_ledger_cursor(call.query),
                                      read_ledger_cursor(call.query, "newest")};
  const int limit = read_limit(call.query);
  // Version 0.1.0 sold to padded numbers, and those sales must be found.
  const sts::MeterPan pan = sts::MeterPan::parse_leniently(base::without_grouping(call.variables.at(0)));
  const auto page = co_await call.services.meters.help_desk.history(*call.caller, pan, start, limit);
  const std::vector<ShownChange> changes =
      co_await call.services.meters.help_desk.key_history(*call.caller, pan);
  const std::vector<db::ImportedSale> imported =
      co_await call.services.meters.help_desk.imported(*call.caller, pan);
  Json json = page_to_json(page, summary_to_json).set("keyHistory", to_json(changes));
  if (!imported.empty()) json.set("imported", Json::of(imported, imported_to_json));
  co_return json_response(json);
}

Reply reprint_entry(HttpCall& call) {
  const std::string id = call.body.text("id");
  const Reprint copy = co_await call.services.meters.help_desk.reprint(*call.caller, call.address, id,
                                                                       HelpDesk::Whose::kAnyones);
  co_return json_response(reprint_to_json(call, copy));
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
  if (!found.imported.empty()) json.set("imported", Json::of(found.imported, imported_to_json));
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
