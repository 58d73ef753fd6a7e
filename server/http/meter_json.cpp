#include "server/http/meter_json.h"

#include "base/text.h"
#include "server/http/token_json.h"

namespace server {
namespace {

using base::Json;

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

Json move_to_json(const db::MeterMove& move) {
  const char* unconfirmed = move.is_pending ? "pending" : "lapsed";
  return Json::Object{{"id", move.request},
                      {"at", base::to_iso(move.at)},
                      {"state", move.is_confirmed ? "confirmed" : unconfirmed},
                      {"from", to_json(move.issue.meter)},
                      {"newConfig", to_json(*move.issue.key_change)}};
}

}  // namespace

Json to_json(const MeterView& view) {
  const std::vector<db::MeterMove>& moves = view.record.moves;
  Json json = record_to_json(view.record);
  json.set("isPending", std::ranges::count(moves, true, &db::MeterMove::is_pending) > 0)
      .set("disagreements", view.disagreements)
      .set("keyChanges", Json::of(moves, move_to_json));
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
