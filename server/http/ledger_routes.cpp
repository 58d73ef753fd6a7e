#include "base/text.h"
#include "server/books/books.h"
#include "server/http/csv_download.h"
#include "server/http/entry_json.h"
#include "server/http/ledger_csv.h"
#include "server/http/paging.h"
#include "server/http/period.h"
#include "server/http/token_json.h"
#include "server/http/waiting.h"
#include "server/reports/reports.h"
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

/// Adds the terms that find the entries behind a report's figure.
void read_figure(const Fields& query, db::LedgerQuery& search) {
  if (query.has("finalSgc")) search.final_sgc = sts::Sgc(query.whole("finalSgc"), "finalSgc");
  if (query.has("kind")) narrow_to_kind(search, query.text("kind"));
  if (query.has("purpose")) search.purpose = checked_purpose(query.text("purpose"));
  if (!query.has("only")) return;
  const std::string only = base::to_lower(query.text("only"));
  if (only != "voided" && only != "repeated")
    throw sts::Refusal(sts::Fault::kParamRange, "only is {}; give voided or repeated.", base::quote(only));
  search.deduction = only == "voided" ? "void" : "repeat";
}

struct LedgerSearch {
  db::LedgerQuery query;
  config::TimeZone zone;  ///< in which its times are shown
};

base::Task<LedgerSearch> read_search(HttpCall& call) {
  const Fields& query = call.query;
  db::LedgerQuery search{.message_id = query.optional(&Fields::text, "messageId"),
                         .user = query.optional(&Fields::text, "user"),
                         .before_id = read_ledger_cursor(query),
                         .limit = read_limit(query)};
  if (query.has("meter")) search.meter = sts::MeterPan::parse_leniently(query.ungrouped("meter"), "meter");
  if (query.has("sgc")) search.sgc = sts::Sgc(query.whole("sgc"));
  if (query.has("outcome")) read_outcome(base::to_lower(query.text("outcome")), search);
  if (query.has("reference")) search.reference = checked_reference(query.text("reference"));
  read_figure(query, search);
  const PeriodRequest asked = read_period(query);
  const std::string usual_zone = "UTC";
  const Period period = co_await call.services.calendar.resolve(asked, usual_zone);
  for (const auto& [name, end] : {std::pair("from", period.from), std::pair("until", period.until)}) {
    if (end && (*end < base::new_year(1) || *end >= base::new_year(10'000)))
      throw sts::Refusal(sts::Fault::kParamRange,
                         "{} must be a time from the year 1 to 9999, such as 2026-03-02.", name);
  }
  search.from = period.from;
  search.until = period.until;
  co_return LedgerSearch{search, config::TimeZone::find(period.time_zone).value_or(config::TimeZone())};
}

Json entry_to_json(const config::TimeZone& zone, const db::LedgerEntry& entry) {
  Json json = Json::Object{{"id", entry.id},
                           {"at", zone.to_iso(entry.at)},
                           {"user", entry.user},
                           {"messageId", entry.message_id},
                           {"call", entry.call},
                           {"arguments", entry.arguments},
                           {"outcome", outcome_of(entry)}};
  if (entry.meter) json.set("drn", entry.meter->drn());
  set_book_fields(json, entry);
  if (!entry.result) return json;
  const db::Result& result = *entry.result;
  if (!result.module.empty()) json.set("moduleId", result.module);
  if (!result.code.empty()) json.set("eCode", result.code).set("eMsgEn", result.detail);
  set_tokens(json, result);
  return json;
}

Reply search_ledger(HttpCall& call) {
  const LedgerSearch search = co_await read_search(call);
  const auto page = co_await call.services.books.search(*call.caller, call.address, search.query);
  co_return json_response(page_to_json(page, std::bind_front(entry_to_json, search.zone)));
}

Reply download_ledger(HttpCall& call) {
  const LedgerSearch search = co_await read_search(call);
  const Pages<db::LedgerEntry> pages =
      co_await call.services.books.search_all(*call.caller, call.address, search.query);
  Reply download =
      csv_download("ledger.csv", kLedgerCsvHeader, pages, std::bind_front(entry_to_csv, search.zone));
  co_return co_await download;
}

Reply void_entry(HttpCall& call) {
  return submit_change(call, "void-sale",
                       Json::Object{{"id", call.variables.at(0)},
                                    {"reason", call.body.text("reason")},
                                    {"replacement", call.body.optional(&Fields::text, "replacement")}});
}

Json total_to_json(const db::HourlyTotal& total) {
  return Json::Object{{"hour", base::to_iso(total.hour)},
                      {"moduleId", total.module},
                      {"issued", total.issued},
                      {"charged", total.charged},
                      {"refused", total.refused}};
}

Reply show_totals(HttpCall& call) {
  const std::int64_t hours = call.query.whole_or("hours", 24);
  const auto totals = co_await call.services.books.totals(
      *call.caller, static_cast<int>(sts::in_range(hours, 1, 2400, "hours")));
  co_return json_response(Json().set("totals", Json::of(totals, total_to_json)));
}

Json period_to_json(const db::CounterPeriod& period) {
  const auto doubt_to_json = [](const db::CounterPeriod::Doubt& doubt) {
    return Json::Object{{"id", doubt.id}, {"messageId", doubt.message_id}, {"outcome", doubt.outcome}};
  };
  return Json::Object{
      {"moduleId", period.module},           {"from", base::to_iso(period.from)},
      {"until", base::to_iso(period.until)}, {"firstReading", period.first_reading},
      {"lastReading", period.last_reading},  {"used", period.used()},
      {"charged", period.charged},           {"unknown", period.unknown},
      {"inFlight", period.in_flight},        {"imported", period.imported},
      {"discrepancy", period.discrepancy()}, {"unknownOutcomes", Json::of(period.unknowns, doubt_to_json)}};
}

Reply reconcile(HttpCall& call) {
  const Counters::Report report = co_await call.services.counters.reconcile();
  co_return json_response(
      Json().set("periods", Json::of(report.periods, period_to_json)).set("unread", Json::of(report.unread)));
}

}  // namespace

Handlers ledger_handlers() {
  return {{"searchLedger", search_ledger},
          {"exportLedger", download_ledger},
          {"voidSale", void_entry},
          {"showTotals", show_totals},
          {"reconcile", reconcile}};
}

}  // namespace server
