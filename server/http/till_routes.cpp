#include "server/http/entry_json.h"
#include "server/http/paging.h"
#include "server/http/token_json.h"
#include "server/meters/meters.h"
#include "server/reports/reports.h"
#include "server/tills/tills.h"

namespace server {
namespace {

using base::Json;

Json till_sale_to_json(const db::TillSale& sale) {
  return Json::Object{{"id", sale.id},
                      {"drn", sale.meter.drn()},
                      {"what", sale.what},
                      {"openedAt", base::to_iso(sale.opened_at)},
                      {"hasTokens", sale.has_tokens}};
}

/// A page asks as the number is typed, so a number that will not do is an answer like any other.
Reply look_up_meter(HttpCall& call) {
  const std::string typed = call.body.ungrouped("drn");
  Json json = Json::Object();
  try {
    const sts::MeterPan meter = sts::MeterPan::parse(typed);
    const std::optional<db::MeterRecord> record = co_await call.services.tills.record_of(*call.caller, meter);
    json.set("drn", meter.drn());
    if (record) json.set("meterConfig", to_json(record->meter).set("ken", record->ken.value()));
    if (record && record->block_reason) json.set("blockReason", *record->block_reason);
  } catch (const sts::Refusal& refusal) {
    json.set("refusal", Json().set("eCode", refusal.code()).set("eMsgEn", refusal.what()));
  }
  co_return json_response(json);
}

Reply open_till_sale(HttpCall& call) {
  const sts::MeterPan meter = sts::MeterPan::parse(call.body.ungrouped("drn"));
  const std::string what = call.body.text("what");
  const Tills::Opened opened = co_await call.services.tills.open(*call.caller, meter, what);
  co_return json_response(till_sale_to_json(opened.sale).set("isEarlier", opened.is_earlier));
}

Reply list_till_sales(HttpCall& call) {
  const std::vector<db::TillSale> sales = co_await call.services.tills.open_sales(*call.caller);
  co_return json_response(Json().set("sales", Json::of(sales, till_sale_to_json)));
}

Reply settle_till_sale(HttpCall& call) {
  call.message_id = call.variables.at(0);
  const Settled settled = co_await call.services.tills.settle(*call.caller, call.message_id, call.address);
  Json json;
  if (settled.issued) {
    json.set("outcome", "issued").set("issued", issued_to_json(call, call.message_id, *settled.issued));
  } else {
    json.set("outcome", settled.may_be_pruned ? "pruned" : "nothing");
  }
  if (const std::optional<db::Result>& failure = settled.failure)
    json.set("refusal", Json().set("eCode", failure->code).set("eMsgEn", failure->detail));
  co_return json_response(json);
}

Reply close_till_sale(HttpCall& call) {
  co_await call.services.tills.close(*call.caller, call.variables.at(0));
  co_return json_response(Json::Object());
}

Reply list_own_entries(HttpCall& call) {
  const Page<db::LedgerEntry> page = co_await call.services.tills.recent(
      *call.caller, read_ledger_cursor(call.query), read_limit(call.query));
  co_return json_response(page_to_json(page, summary_to_json));
}

Reply show_shift(HttpCall& call) {
  SalesRequest request{.period = {call.services.settings.utility.time_zone.name()},
                       .user = call.caller->name,
                       .splits_users = false,
                       .splits_supply_groups = false};
  request.splits_purposes = call.query.flag_or("byPurpose", false);
  if (call.query.has("from")) {
    request.period.from = parse_report_time(call.query.text("from"), "from");
  } else {
    request.period.last = 1;
  }
  const SalesReport report = co_await call.services.reports.sales(*call.caller, request);
  co_return json_response(Json()
                              .set("from", base::to_iso(report.from.value()))
                              .set("totals", Json::of(report.totals, sales_total_to_json)));
}

Reply reprint_own_entry(HttpCall& call) {
  const std::string id = call.body.text("id");
  const Reprint copy =
      co_await call.services.meters.help_desk.reprint(*call.caller, call.address, id, HelpDesk::Whose::kOwn);
  co_return json_response(reprint_to_json(call, copy));
}

}  // namespace

Handlers till_handlers() {
  return {{"lookUpMeter", look_up_meter},     {"openSale", open_till_sale},
          {"listOpenSales", list_till_sales}, {"settleSale", settle_till_sale},
          {"closeSale", close_till_sale},     {"listOwnEntries", list_own_entries},
          {"showShift", show_shift},          {"reprintOwn", reprint_own_entry}};
}

}  // namespace server
