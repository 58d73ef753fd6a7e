#include "server/approvals/stored_effects.h"

namespace server {
namespace {

using base::Json;

/// Version 0.2.0 compares the sentences, and one text of facts. Its requests have nothing else, and its nodes
/// read this of ours.
Json as_in_version_0_2(const Effects& effects) {
  const Json& facts = effects.facts;
  std::string text = facts["module"].text() + facts["fingerprint"].text();
  if (!facts["kmcAsked"].is_null()) text += ' ' + facts["kmcAsked"].text();
  if (!facts["revision"].is_null()) text = "revision " + facts["revision"].text();
  return Json::Object{{"lines", Json::of(effects.lines)}, {"facts", text}};
}

bool still_holds(const Json& stored, const Json& now) {
  if (stored.as<Json::Object>() != nullptr && now.as<Json::Object>() != nullptr) {
    return std::ranges::all_of(
        stored.members(), [&](const Json::Member& fact) { return still_holds(fact.value, now[fact.name]); });
  }
  if (stored.as<Json::Array>() != nullptr && now.as<Json::Array>() != nullptr)
    return std::ranges::equal(stored.items(), now.items(), still_holds);
  return stored.dump() == now.dump();
}

}  // namespace

void store_effects(const Effects& effects, db::Approval& request) {
  request.title = effects.title;
  request.effects = as_in_version_0_2(effects);
  request.facts = effects.facts;
  request.supply_groups = effects.supply_groups;
}

bool is_as_requested(const Effects& effects, const db::Approval& request) {
  if (request.facts.is_null()) return still_holds(request.effects, as_in_version_0_2(effects));
  return still_holds(request.facts, effects.facts);
}

}  // namespace server
