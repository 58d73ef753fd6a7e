#include "server/http/entry_json.h"

#include "server/books/voids.h"
#include "server/http/token_json.h"
#include "server/reports/reports.h"
#include "server/slips/printed_slip.h"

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

Json step_to_json(const PrintedSlip::Step& step) {
  return Json()
      .set("text", step.words)
      .set("tokens", Json::of(step.tokens))
      .set("isFallback", step.is_fallback);
}

}  // namespace

Json slip_to_json(const HttpCall& call, const Slip& slip) {
  const config::Utility& utility = call.services.settings.utility;
  const PrintedSlip printed =
      print_slip(slip, utility, utility.language_for(call.request.header("accept-language")));
  Json json;
  json.set("text", printed.text())
      .set("shortText", printed.short_text())
      .set("language", printed.language)
      .set("issued", printed.issued)
      .set("steps", Json::of(printed.steps, step_to_json));
  if (!printed.utility.empty()) json.set("utility", printed.utility);
  if (!printed.help.empty()) json.set("help", printed.help);
  return json;
}

Json issued_to_json(const HttpCall& call, const std::string& message_id, const Issued& issued) {
  Json json = Json()
                  .set("messageId", issued.is_by_reference ? issued.earlier->message_id : message_id)
                  .set("tokens", to_json(issued.issue));
  if (!issued.pending.empty()) json.set("pendingKeyChange", to_json(issued.pending));
  json.set("id", issued.entry).set("at", base::to_iso(issued.slip.at));
  if (issued.is_by_reference) json.set("isReplay", true).set("user", issued.earlier->user);
  if (issued.earlier && issued.earlier->voided) json.set("void", to_json(*issued.earlier->voided));
  if (issued.is_by_number) json.set("isByNumber", true);
  if (issued.issue.key_change) json.set("hasRecordFollowed", issued.has_record_followed);
  return std::move(json).set("slip", slip_to_json(call, issued.slip));
}

Json reprint_to_json(const HttpCall& call, const Reprint& copy) {
  const db::LedgerEntry& entry = copy.entry;
  Json json = Json().set("id", entry.id).set("at", base::to_iso(entry.at)).set("messageId", entry.message_id);
  set_tokens(json, *entry.result);
  set_book_fields(json, entry);
  if (const std::vector<sts::Issue> sets = copy.slip.pending_sets(); !sets.empty())
    json.set("pendingKeyChange", to_json(sets));
  return std::move(json).set("slip", slip_to_json(call, copy.slip));
}

Json summary_to_json(const db::LedgerEntry& entry) {
  Json json = Json::Object{{"id", entry.id},     {"at", base::to_iso(entry.at)},
                           {"user", entry.user}, {"messageId", entry.message_id},
                           {"call", entry.call}, {"outcome", outcome_of(entry)}};
  if (entry.meter) json.set("drn", entry.meter->drn());
  set_book_fields(json, entry);
  if (!entry.result) return json;
  const db::Result& result = *entry.result;
  if (!result.code.empty()) json.set("eCode", result.code).set("eMsgEn", result.detail);
  if (!result.issue) return json;
  json.set("meterConfig", to_json(result.issue->meter));
  if (result.issue->key_change) json.set("newConfig", to_json(*result.issue->key_change));
  if (result.issue->vend) json.set("transfer", transfer_to_json(result.issue->vend->transfer));
  return json;
}

void set_book_fields(Json& json, const db::LedgerEntry& entry) {
  json.set("purpose", entry.purpose);
  if (entry.reference) json.set("reference", *entry.reference);
  if (entry.voided) json.set("void", to_json(*entry.voided));
  if (entry.is_repeat) json.set("isRepeat", true);
}

Json imported_to_json(const db::ImportedSale& sale) {
  Json json = Json::Object{{"drn", sale.meter.pan.drn()},
                           {"at", base::to_iso(sale.at)},
                           {"source", sale.source},
                           {"purpose", sale.purpose},
                           {"meterConfig", to_json(sale.meter)}};
  if (sale.credit) json.set("transfer", transfer_to_json(*sale.credit));
  return json;
}

Json gross_total_to_json(const db::SalesTotal& total) {
  const SalesKind kind = kind_of(total);
  Json json;
  if (!total.period.empty()) json.set("period", total.period);
  if (total.user) json.set("user", *total.user);
  if (total.sgc) json.set("sgc", *total.sgc);
  if (!total.purpose.empty()) json.set("purpose", total.purpose);
  json.set("kind", kind.name).set("count", total.count);
  if (!kind.unit.empty()) json.set("amount", total.amount).set("unit", kind.unit);
  return json;
}

Json sales_total_to_json(const db::SalesTotal& total) {
  const SalesKind kind = kind_of(total);
  Json json = gross_total_to_json(total);
  const db::Deductions off = total.deductions();
  if (!kind.unit.empty() || total.taken_off) json.set("voids", off.voids).set("repeats", off.repeats);
  if (!kind.unit.empty()) json.set("voided", off.voided).set("repeated", off.repeated).set("net", off.net);
  return json;
}

}  // namespace server
