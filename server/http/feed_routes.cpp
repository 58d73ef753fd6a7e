#include "server/books/feed.h"
#include "server/books/voids.h"
#include "server/http/meter_json.h"
#include "server/http/token_json.h"
#include "server/reports/reports.h"

namespace server {
namespace {

using base::Json;

void add_fed_meter(base::JsonWriter& json, const db::FedSale& sale) {
  Json config = to_json(*sale.meter);
  if (sale.key_change && sale.key_change->tokens.size() == 3) config.set("allow3Kct", true);
  json.set("drn", sale.meter->pan.drn())
      .set("sgc", (sale.key_change ? sale.key_change->to : *sale.meter).key.sgc.value())
      .set("meterConfig", config);
  if (const std::optional<sts::Issue::KeyChange>& change = sale.key_change) {
    json.set("newConfig", Json(Json::Object{{"toSgc", change->to.key.sgc.value()},
                                            {"toKrn", change->to.key.krn.value()},
                                            {"toTi", change->to.ti.value()},
                                            {"toKen", change->to_ken.value()}}));
  }
}

/// Adds an entry's own fields. They have the names that they have in the reports and the ledger.
struct AddFedFields {
  void operator()(const db::FedSale& sale) const {
    json.set("type", "sale").set("id", sale.id).set("at", base::to_iso(sale.at)).set("user", sale.user);
    json.set("messageId", sale.message_id).set("call", sale.call).set("purpose", sale.purpose);
    if (sale.reference) json.set("reference", *sale.reference);
    if (sale.meter) add_fed_meter(json, sale);
    if (!sale.vend) return static_cast<void>(json.set("kind", kind_of({.call = sale.call}).name));
    const sts::Transfer& transfer = sale.vend->transfer;
    const sts::ReceiptLine line = sts::receipt_line(transfer);
    json.set("kind", line.description).set("subclass", transfer.subclass.value());
    json.set("transferAmount", static_cast<double>(transfer.units())).set("tid", sale.vend->tid.value());
    if (transfer.token_class == sts::TokenClass::kCredit)
      json.set("amount", line.scaled_amount).set("unit", line.scaled_unit);
    if (sale.vend->is_reserved) json.set("isReservedTid", true);
  }
  void operator()(const db::FedVoid& fed) const {
    json.set("type", "void").set("sale", fed.sale);
    const Json voided = to_json(fed.voided);
    for (const auto& [name, value] : voided.members()) json.set(name, value);
    const SalesKind kind = kind_of(fed.figures);
    json.set("soldBy", fed.figures.user.value_or(""))
        .set("purpose", fed.figures.purpose)
        .set("kind", kind.name);
    if (fed.reference) json.set("reference", *fed.reference);
    if (fed.meter) json.set("drn", fed.meter->drn()).set("sgc", fed.figures.sgc);
    if (!kind.unit.empty()) json.set("amount", fed.figures.amount).set("unit", kind.unit);
  }
  void operator()(const db::FedRecord& fed) const {
    json.set("type", "record").set("at", base::to_iso(fed.at)).set("change", fed.change);
    const Json record = record_to_json(fed.record);
    for (const auto& [name, value] : record.members()) {
      if (name != "changedAt") json.set(name, value);
    }
  }
  void operator()(const auto& /*other*/) const {}

  base::JsonWriter& json;
};

Reply read_feed(HttpCall& call) {
  constexpr std::size_t kUsualBytes = 512;
  const auto limit = static_cast<int>(sts::in_range(call.query.whole_or("limit", 1'000), 1, 1'000, "limit"));
  const std::optional<std::string> after =
      call.query.text_or("after", "").empty() ? std::nullopt : std::optional(call.query.text("after"));
  const FeedPage page = co_await call.services.feed.read(*call.caller, after, limit);
  net::HttpResponse response =
      json_response(Json().set("next", to_string(page.next)).set("hasMore", page.has_more));
  std::string& text = response.body;
  text.reserve(net::kLargestHttpHeadBytes + kUsualBytes * page.entries.size());
  text.replace(text.rfind('}'), std::string::npos, R"(,"entries":[)");
  for (const db::FeedEntry& entry : page.entries) {
    if (text.back() != '[') text += ',';
    base::JsonWriter json(text);
    std::visit(AddFedFields{json.set("cursor", to_string(entry.cursor))}, entry.what);
    json.end();
  }
  text += "]}\n";
  co_return response;
}

}  // namespace

Handlers feed_handlers() { return {{"readFeed", read_feed}}; }

}  // namespace server
