#include "base/text.h"
#include "db/ledger/ledger.h"
#include "server/accounts/permissions.h"
#include "server/http/fields.h"
#include "server/http/ledger_csv.h"
#include "server/http/paging.h"
#include "server/http/route.h"
#include "server/http/token_json.h"
#include "server/status/counters.h"

namespace server {
namespace {

using base::Json;

db::LedgerQuery read_search(const net::HttpRequest& request, Fields::Names names) {
  names.insert(names.begin(), {"meter", "messageId", "user", "from", "until"});
  const Fields query = Fields::of_query(request, names);
  db::LedgerQuery search{.message_id = query.optional(&Fields::text, "messageId"),
                         .user = query.optional(&Fields::text, "user"),
                         .from = query.optional(&Fields::time, "from"),
                         .until = query.optional(&Fields::time, "until"),
                         .before_id = query.optional(&Fields::text, "before"),
                         .limit = read_limit(query)};
  if (query.has("meter"))
    search.meter = sts::MeterPan::parse_leniently(base::without_grouping(query.text("meter")), "meter");
  if (search.before_id && !db::is_request_id(*search.before_id)) {
    throw sts::Refusal(sts::Fault::kParamRange, "before must be the `next` of an earlier page.");
  }
  return search;
}

Json entry_to_json(const db::LedgerEntry& entry) {
  Json json = Json::Object{{"id", entry.id},
                           {"at", base::to_iso(entry.at)},
                           {"user", entry.user},
                           {"messageId", entry.message_id},
                           {"call", entry.call},
                           {"arguments", entry.arguments},
                           {"outcome", entry.result ? to_string(entry.result->outcome) : "pending"}};
  if (entry.meter) json.set("drn", entry.meter->drn());
  if (!entry.result) return json;
  const db::Result& result = *entry.result;
  if (!result.module.empty()) json.set("moduleId", result.module);
  if (!result.code.empty()) json.set("eCode", result.code).set("eMsgEn", result.detail);
  if (result.issue) json.set("tokens", to_json(*result.issue));
  if (result.meter_test)
    json.set("meterTestToken", to_json(sts::MeterTest::open(*result.meter_test).value()));
  return json;
}

Reply search_ledger(HttpCall& call) {
  require(*call.caller, Permission::kAudit);
  const db::LedgerQuery search = read_search(call.request, {"before", "limit"});
  const std::vector<db::LedgerEntry> entries = co_await call.services.ledger.search(search);
  co_return page_response(entries, search.limit, entry_to_json);
}

Reply download_ledger(HttpCall& call) {
  require(*call.caller, Permission::kAudit);
  return export_ledger(call.services.ledger, read_search(call.request, {}));
}

Json total_to_json(const db::HourlyTotal& total) {
  return Json::Object{{"hour", base::to_iso(total.hour)},
                      {"moduleId", total.module},
                      {"issued", total.issued},
                      {"charged", total.charged},
                      {"refused", total.refused}};
}

Reply show_totals(HttpCall& call) {
  require(*call.caller, Permission::kSeeTotals);
  const std::int64_t hours = Fields::of_query(call.request, {"hours"}).whole_or("hours", 24);
  const auto totals =
      co_await call.services.ledger.totals(static_cast<int>(sts::in_range(hours, 1, 2400, "hours")));
  co_return json_response(Json().set("totals", Json::of(totals, total_to_json)));
}

Json period_to_json(const db::CounterPeriod& period) {
  const auto doubt_to_json = [](const db::CounterPeriod::Doubt& doubt) {
    return Json::Object{{"id", doubt.id}, {"messageId", doubt.message_id}, {"outcome", doubt.outcome}};
  };
  return Json::Object{{"moduleId", period.module},
                      {"from", base::to_iso(period.from)},
                      {"until", base::to_iso(period.until)},
                      {"firstReading", period.first_reading},
                      {"lastReading", period.last_reading},
                      {"used", period.used()},
                      {"charged", period.charged},
                      {"unknown", period.unknown},
                      {"inFlight", period.in_flight},
                      {"discrepancy", period.discrepancy()},
                      {"unknownOutcomes", Json::of(period.unknowns, doubt_to_json)}};
}

Reply reconcile(HttpCall& call) {
  Fields::refuse_query(call.request);
  const Counters::Report report = co_await call.services.counters.reconcile(*call.caller);
  co_return json_response(
      Json().set("periods", Json::of(report.periods, period_to_json)).set("unread", Json::of(report.unread)));
}

}  // namespace

std::vector<Route> ledger_routes() {
  return {
      {"GET", "/v1/ledger", search_ledger},
      {"GET", "/v1/ledger.csv", download_ledger},
      {"GET", "/v1/totals", show_totals},
      {"POST", "/v1/reconciliations", reconcile},
  };
}

}  // namespace server
