#include <algorithm>

#include "base/text.h"
#include "db/ledger/ledger.h"
#include "server/accounts/access_log.h"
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

void read_outcome(const std::string& word, db::LedgerQuery& search) {
  using enum db::Outcome;
  for (const db::Outcome outcome : {kIssued, kRefused, kWithheld, kUnknown, kAbandoned}) {
    if (to_string(outcome) == word) search.outcome = outcome;
  }
  search.is_pending = word == "pending";
  if (search.outcome || search.is_pending) return;
  throw sts::Refusal(sts::Fault::kParamRange,
                     "outcome is {}; give issued, refused, withheld, unknown, abandoned or pending.",
                     base::quote(word));
}

db::LedgerQuery read_search(const net::HttpRequest& request, Fields::Names names) {
  names.insert(names.begin(), {"meter", "messageId", "user", "sgc", "outcome", "from", "until"});
  const Fields query = Fields::of_query(request, names);
  db::LedgerQuery search{.message_id = query.optional(&Fields::text, "messageId"),
                         .user = query.optional(&Fields::text, "user"),
                         .from = query.optional(&Fields::time, "from"),
                         .until = query.optional(&Fields::time, "until"),
                         .before_id = query.optional(&Fields::text, "before"),
                         .limit = read_limit(query)};
  if (query.has("meter"))
    search.meter = sts::MeterPan::parse_leniently(base::without_grouping(query.text("meter")), "meter");
  if (query.has("sgc")) search.sgc = sts::Sgc(query.whole("sgc"));
  if (query.has("outcome")) read_outcome(base::to_lower(query.text("outcome")), search);
  if (search.before_id && !db::is_request_id(*search.before_id)) {
    throw sts::Refusal(sts::Fault::kParamRange, "before must be the `next` of an earlier page.");
  }
  return search;
}

/// What was asked for, as the audit trail tells it.
std::string describe_search(const db::LedgerQuery& search) {
  std::vector<std::string> terms;
  if (search.meter) terms.push_back(fmt::format("meter {}", search.meter->drn()));
  if (search.message_id) terms.push_back("messageId " + base::printable(*search.message_id).substr(0, 800));
  if (search.user) terms.push_back("user " + base::quote(*search.user));
  if (search.sgc) terms.push_back(fmt::format("sgc {}", search.sgc->value()));
  if (search.outcome) terms.push_back(fmt::format("outcome {}", to_string(*search.outcome)));
  if (search.from) terms.push_back("from " + base::to_iso(*search.from));
  if (search.until) terms.push_back("until " + base::to_iso(*search.until));
  return terms.empty() ? "the whole ledger" : base::join(terms, ", ");
}

bool has_tokens(const db::LedgerEntry& entry) {
  return entry.result && (entry.result->issue || entry.result->meter_test);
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
  if (const auto shown = std::ranges::count_if(entries, has_tokens); shown > 0) {
    const std::string detail =
        fmt::format("entries with tokens: {}; ids {} to {}", shown, entries.back().id, entries.front().id);
    co_await call.services.access.note_read(*call.caller, call.address, "ledger searched",
                                            describe_search(search), detail);
  }
  co_return page_response(entries, search.limit, entry_to_json);
}

Reply download_ledger(HttpCall& call) {
  require(*call.caller, Permission::kAudit);
  const db::LedgerQuery search = read_search(call.request, {});
  if (!search.is_pending && search.outcome.value_or(db::Outcome::kIssued) == db::Outcome::kIssued) {
    co_await call.services.access.note_read(*call.caller, call.address, "ledger exported",
                                            describe_search(search));
  }
  co_return co_await export_ledger(call.services.ledger, search);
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
