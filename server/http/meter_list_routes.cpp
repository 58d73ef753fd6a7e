#include "base/csv.h"
#include "base/text.h"
#include "server/http/csv_download.h"
#include "server/http/meter_json.h"
#include "server/http/paging.h"
#include "server/meters/meters.h"
#include "server/vending/by_record.h"

namespace server {
namespace {

using base::Json;

/// No heading here may look like one that the reader of lists would ask about.
constexpr std::string_view kMeterCsvHeader = "meter,sgc,krn,ti,ea,tct,ken,id_record,status,last_seen";

db::MeterFilter read_meter_filter(const Fields& query) {
  db::MeterFilter filter{.number = base::without_grouping(query.text_or("number", "")),
                         .only_pending = query.flag_or("pending", false),
                         .only_set_aside = query.flag_or("setAside", false),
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
  const Fields& query = call.query;
  const int limit = read_limit(query);
  std::optional<sts::MeterPan> after;
  if (query.has("after")) after = sts::MeterPan::parse(query.text("after"), "after");
  const db::MeterFilter filter = read_meter_filter(query);
  const auto page = co_await call.services.meters.records.search(*call.caller, filter, after, limit);
  const Json next = page.has_more ? Json(page.items.back().record.meter.pan.drn()) : Json();
  co_return json_response(Json().set("entries", Json::of(page.items, listed_to_json)).set("next", next));
}

/// In a list for a batch, a meter that has a record is given by its number alone, so that it gets any key
/// change that is pending.
template <bool kIsForBatch>
std::string meter_to_csv(const db::ListedMeter& listed) {
  const db::MeterRecord& record = listed.record;
  const sts::Meter& meter = record.meter;
  std::vector<std::string> states;
  if (record.revision == 0) states.emplace_back("no record");
  if (listed.is_pending) states.emplace_back("pending");
  if (record.block_reason) states.push_back("blocked: " + *record.block_reason);
  const std::string last_seen = listed.bought_at ? base::to_iso(*listed.bought_at) : "";
  if (kIsForBatch && record.revision > 0) {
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

Reply download_meters(HttpCall& call) {
  const db::MeterFilter filter = read_meter_filter(call.query);
  const Pages<db::ListedMeter> pages = co_await call.services.meters.records.search_all(*call.caller, filter);
  co_return co_await csv_download("meters.csv", kMeterCsvHeader, pages, meter_to_csv<false>);
}

Reply download_progress(HttpCall& call) {
  const sts::Sgc sgc(call.query.whole("sgc"));
  const db::MeterFilter filter = read_meter_filter(call.query);
  const Pages<db::ListedMeter> pages = co_await call.services.meters.records.list_for_batch(
      *call.caller, sgc, filter, call.query.flag_or("behind", false));
  co_return co_await csv_download("key-changes.csv", kMeterCsvHeader, pages, meter_to_csv<true>);
}

Json revision_to_json(const db::RevisionCount& count) {
  return Json::Object{{"krn", count.krn},
                      {"meters", count.meters},
                      {"withoutRecord", count.unrecorded},
                      {"pending", count.pending},
                      {"notSeen", count.not_seen}};
}

Reply show_progress(HttpCall& call) {
  const Fields& query = call.query;
  const sts::Sgc sgc(query.whole("sgc"));
  const std::optional<base::UtcSecond> since = query.optional(&Fields::time, "notSeenSince");
  const KeyChangeProgress progress = co_await call.services.meters.records.progress(*call.caller, sgc, since);
  co_return json_response(Json()
                              .set("sgc", sgc.value())
                              .set("latestKrn", progress.latest ? Json(progress.latest->value()) : Json())
                              .set("notSeenSince", base::to_iso(progress.not_seen_since))
                              .set("revisions", Json::of(progress.revisions, revision_to_json)));
}

}  // namespace

Handlers meter_list_handlers() {
  return {{"searchMeters", search_meters},
          {"exportMeters", download_meters},
          {"showKeyChangeProgress", show_progress},
          {"exportKeyChangeProgress", download_progress}};
}

}  // namespace server
