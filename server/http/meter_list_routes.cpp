#include "base/csv.h"
#include "base/text.h"
#include "server/http/ledger_csv.h"
#include "server/http/meter_json.h"
#include "server/http/paging.h"
#include "server/meters/meters.h"
#include "server/vending/by_record.h"

namespace server {
namespace {

using base::Json;

constexpr int kMetersAtOnce = 2000;
constexpr std::chrono::days kUsuallyUnseen{90};

Fields read_meter_query(const HttpCall& call, Fields::Names names) {
  names.insert(names.end(), {"sgc", "krn", "pending", "notSeenSince"});
  return Fields::of_query(call.request, names);
}

db::MeterFilter read_meter_filter(const Fields& query) {
  db::MeterFilter filter{.number = base::without_grouping(query.text_or("number", "")),
                         .only_pending = query.flag_or("pending", false),
                         .is_blocked = query.optional(&Fields::flag, "blocked"),
                         .only_disagreeing = query.flag_or("disagreeing", false),
                         .not_seen_since = query.optional(&Fields::time, "notSeenSince")};
  if (!filter.number.empty() && (!base::is_digits(filter.number) || filter.number.size() > 13))
    throw sts::Refusal(sts::Fault::kParamRange,
                       "number must be the first 1 to 13 digits of a meter's number.");
  if (query.has("sgc")) filter.supply_groups = {sts::Sgc(query.whole("sgc")).value()};
  if (query.has("krn")) filter.krn = sts::Krn(query.whole("krn")).value();
  return filter;
}

Reply search_meters(HttpCall& call) {
  const Fields query = read_meter_query(call, {"number", "blocked", "disagreeing", "after", "limit"});
  const int limit = read_limit(query);
  std::optional<sts::MeterPan> after;
  if (query.has("after")) after = sts::MeterPan::parse(query.text("after"), "after");
  Meters& meters = call.services.meters;
  db::MeterFilter filter = co_await meters.records.prepare(*call.caller, read_meter_filter(query));
  filter.reads_latest_sales = true;
  const std::vector<db::ListedMeter> page = co_await meters.census.search(filter, after, limit);
  const Json next = std::ssize(page) == limit ? Json(page.back().record.meter.pan.drn()) : Json();
  co_return json_response(Json().set("entries", Json::of(page, listed_to_json)).set("next", next));
}

/// No heading here may look like one that the reader of lists would ask about.
std::string meter_to_csv(const db::ListedMeter& listed, bool goes_by_record) {
  const db::MeterRecord& record = listed.record;
  const sts::Meter& meter = record.meter;
  std::vector<std::string> states;
  if (record.revision == 0) states.emplace_back("no record");
  if (listed.is_pending) states.emplace_back("pending");
  if (record.block_reason) states.push_back("blocked: " + *record.block_reason);
  const std::string last_seen = listed.bought_at ? base::to_iso(*listed.bought_at) : "";
  if (goes_by_record && record.revision > 0) {
    states.insert(states.begin(), "on " + key_in_words(meter));
    return base::csv_line({base::with_dashes(meter.pan.drn()), "", "", "", "", "", "", "",
                           base::join(states, "; "), last_seen});
  }
  // Only an IDRecord can carry a card's date of expiry, and the reader refuses one that has passed.
  const bool needs_card = meter.doe.is_used() && !meter.doe.has_passed(base::utc_now());
  return base::csv_line({base::with_dashes(meter.pan.drn()), std::to_string(meter.key.sgc.value()),
                         std::to_string(meter.key.krn.value()), std::to_string(meter.ti.value()),
                         std::to_string(static_cast<int>(meter.ea)), std::to_string(meter.tct.value()),
                         std::to_string(record.ken.value()),
                         needs_card ? base::with_dashes(sts::to_id_record(meter)) : "",
                         base::join(states, "; "), last_seen});
}

/// A list that has meters without records is for a batch. There a meter with one is given by its number
/// alone, so that it gets any key change that is pending.
base::Task<std::string> next_meter_lines(db::MeterCensus& census, const db::MeterFilter& filter,
                                         std::optional<sts::MeterPan>& after) {
  const std::vector<db::ListedMeter> page = co_await census.search(filter, after, kMetersAtOnce);
  std::string lines;
  for (const db::ListedMeter& listed : page) lines += meter_to_csv(listed, filter.adds_unrecorded);
  if (!page.empty()) after = page.back().record.meter.pan;
  co_return lines;
}

Reply export_meters(HttpCall& call, db::MeterFilter asked, std::string_view name) {
  Meters& meters = call.services.meters;
  const db::MeterFilter filter = co_await meters.records.prepare(*call.caller, std::move(asked));
  std::optional<sts::MeterPan> after;
  const std::string first = co_await next_meter_lines(meters.census, filter, after);
  net::HttpResponse response =
      csv_download(name, "meter,sgc,krn,ti,ea,tct,ken,id_record,status,last_seen\r\n" + first);
  response.more = [&meters, filter, after]() mutable {
    return next_meter_lines(meters.census, filter, after);
  };
  co_return response;
}

Reply download_meters(HttpCall& call) {
  return export_meters(call, read_meter_filter(read_meter_query(call, {"number", "blocked", "disagreeing"})),
                       "meters.csv");
}

Reply download_progress(HttpCall& call) {
  const Fields query = read_meter_query(call, {"behind"});
  const sts::Sgc sgc(query.whole("sgc"));
  db::MeterFilter filter = read_meter_filter(query);
  filter.adds_unrecorded = true;
  filter.is_blocked = false;  // one would stop the batch
  if (query.flag_or("behind", false)) {
    require(*call.caller, Permission::kListMeters);
    require_supply_group(*call.caller, sgc);
    const std::optional<sts::Krn> latest = call.services.meters.records.latest_revision(sgc);
    if (!latest) {
      throw sts::Refusal(sts::Fault::kKeyNotFound,
                         "No module has a key of supply group {} in use, so no meter is behind it.",
                         sgc.value());
    }
    filter.other_krn_than = latest->value();
  }
  return export_meters(call, filter, "key-changes.csv");
}

Json revision_to_json(const db::RevisionCount& count) {
  return Json::Object{{"krn", count.krn},
                      {"meters", count.meters},
                      {"withoutRecord", count.unrecorded},
                      {"pending", count.pending},
                      {"notSeen", count.not_seen}};
}

Reply show_progress(HttpCall& call) {
  const Fields query = Fields::of_query(call.request, {"sgc", "notSeenSince"});
  const sts::Sgc sgc(query.whole("sgc"));
  const base::UtcSecond since =
      query.optional(&Fields::time, "notSeenSince")
          .value_or(std::chrono::floor<std::chrono::days>(base::utc_now()) - kUsuallyUnseen);
  const KeyChangeProgress progress = co_await call.services.meters.records.progress(*call.caller, sgc, since);
  co_return json_response(Json()
                              .set("sgc", sgc.value())
                              .set("latestKrn", progress.latest ? Json(progress.latest->value()) : Json())
                              .set("notSeenSince", base::to_iso(since))
                              .set("revisions", Json::of(progress.revisions, revision_to_json)));
}

}  // namespace

std::vector<Route> meter_list_routes() {
  return {
      {"GET", "/v1/meters", search_meters},
      {"GET", "/v1/meters.csv", download_meters},
      {"GET", "/v1/reports/key-changes", show_progress},
      {"GET", "/v1/reports/key-changes.csv", download_progress},
  };
}

}  // namespace server
