#include "server/http/meter_json.h"

#include <array>

#include "base/text.h"
#include "server/http/token_json.h"

namespace server {
namespace {

using base::Json;

Json change_to_json(const db::IssuedChange& change) {
  constexpr std::array kStates{"pending", "lapsed", "confirmed"};
  return Json::Object{{"id", change.entry},
                      {"at", base::to_iso(change.at)},
                      {"state", kStates.at(static_cast<std::size_t>(change.state))},
                      {"from", to_json(change.from())},
                      {"newConfig", to_json(*change.set.key_change)}};
}

}  // namespace

Json record_to_json(const db::MeterRecord& record) {
  Json config = to_json(record.meter);
  config.set("ken", record.ken.value())
      .set("doe", record.meter.doe.digits())
      .set("allowKrnUpdate", record.allow_krn_update)
      .set("allowKenUpdate", record.allow_ken_update)
      .set("allow3Kct", record.allow_three_tokens);
  Json json = Json::Object{{"drn", record.meter.pan.drn()},
                           {"meterConfig", config},
                           {"revision", record.revision},
                           {"changedAt", base::to_iso(record.changed_at)},
                           {"isBlocked", record.block_reason.has_value()}};
  if (record.block_reason) json.set("blockReason", *record.block_reason);
  return json;
}

Json to_json(const std::vector<ShownChange>& history) {
  return Json::of(history, [](const ShownChange& shown) {
    Json json = change_to_json(shown.change)
                    .set("isSetAside", shown.is_set_aside)
                    .set("isFromDitk", shown.change.is_from_ditk);
    if (shown.change.source) json.set("source", *shown.change.source);
    return json;
  });
}

Json to_json(const MeterView& view) {
  db::KeyHistory carried;
  for (const auto& [change, is_set_aside] : view.history) {
    if (!is_set_aside && !change.is_from_ditk) carried.push_back(change);
  }
  Json json = record_to_json(view.record);
  json.set("isPending", is_any_pending(carried))
      .set("disagreements", view.disagreements)
      .set("keyChanges", Json::of(carried, change_to_json))
      .set("keyHistory", to_json(view.history));
  if (const std::optional<db::Disagreement>& last = view.disagreement) {
    json.set(
        "lastDisagreement",
        Json::Object{{"at", base::to_iso(last->at)}, {"user", last->user}, {"named", to_json(last->given)}});
  }
  if (!view.warning.empty()) json.set("warning", view.warning);
  return json;
}

Json listed_to_json(const db::ListedMeter& listed) {
  Json json = record_to_json(listed.record);
  json.set("isPending", listed.is_pending).set("disagreements", listed.disagreements);
  if (listed.bought_at) json.set("lastSeen", base::to_iso(*listed.bought_at));
  return json;
}

sts::MeterPan meter_in_path(const HttpCall& call) {
  return sts::MeterPan::parse(base::without_grouping(call.variables.at(0)));
}

}  // namespace server
