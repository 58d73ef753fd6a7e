#include <array>

#include "base/text.h"
#include "server/accounts/permissions.h"
#include "server/http/fields.h"
#include "server/http/route.h"
#include "server/keys/keys.h"
#include "server/status/status.h"
#include "sts/keyfile/record.h"

// A route that takes a file takes its bytes as the body, in whatever encoding it was saved.

namespace server {
namespace {

using base::Json;

Json kmc_to_json(const db::TrustedKmc& kmc) {
  return Json::Object{{"name", kmc.name},
                      {"fingerprint", sts::PublicKey::parse(kmc.public_key).id.fingerprint},
                      {"expires", base::to_iso(kmc.expires)},
                      {"trustedBy", kmc.trusted_by},
                      {"trustedAt", base::to_iso(kmc.trusted_at)}};
}

Json key_to_json(const sts::KeyAttributes& key) {
  Json json = Json::Object{{"sgc", key.id.sgc.value()},
                           {"krn", key.id.krn.value()},
                           {"name", key.name},
                           {"type", to_string(key.type)},
                           {"dkga", static_cast<int>(key.dkga)},
                           {"baseDate", key.base_date.year()},
                           {"ken", key.ken.value()},
                           {"activeFrom", base::to_iso(key.active_from)},
                           {"expires", base::to_iso(expiry_of(key))},
                           {"unitsLeft", key.units_left},
                           {"currencyLeft", std::optional<double>(key.currency_left)}};
  if (key.check_value.empty()) return json;
  return json.set("checkValue", key.check_value).set("slot", key.slot).set("isTestKey", is_test_key(key));
}

Json slot_to_json(const hsm::KeySlot& slot) {
  constexpr std::array kStates{"pending", "loading", "active"};
  return Json::Object{{"name", slot.name},
                      {"state", kStates.at(static_cast<std::size_t>(slot.state))},
                      {"keyCount", slot.registers.size()}};
}

Json failure_to_json(const KeyLoadReport::Failure& failure) {
  return Json::Object{
      {"sgc", failure.key.sgc.value()}, {"krn", failure.key.krn.value()}, {"reason", failure.reason}};
}

Json with_key(Json json, const std::optional<sts::KeyId>& key) {
  if (key) json.set("sgc", key->sgc.value()).set("krn", key->krn.value());
  return json;
}

Json set_aside_to_json(const hsm::SetAsideRegister& flawed) {
  return with_key(Json::Object{{"register", flawed.number}, {"slot", flawed.slot}, {"reason", flawed.reason}},
                  flawed.key);
}

Json skipped_to_json(const sts::KeyLoadFile::Skipped& skipped) {
  return with_key(Json::Object{{"record", skipped.position}, {"reason", skipped.reason}}, skipped.key);
}

KeyIds read_chosen_keys(const Fields& query) {
  KeyIds chosen;
  if (!query.has("keys")) return chosen;
  const std::string list = query.text("keys");
  for (const std::string_view key : base::split(list, ',')) chosen.insert(sts::parse_key_id(key));
  return chosen;
}

Reply list_kmcs(HttpCall& call) {
  const std::vector<db::TrustedKmc> kmcs = co_await call.services.keys.kmcs(*call.caller);
  co_return json_response(Json().set("kmcs", Json::of(kmcs, kmc_to_json)));
}

Reply trust_kmc(HttpCall& call) {
  Fields::refuse_query(call.request);
  const db::TrustedKmc kmc = co_await call.services.keys.trust(*call.caller, call.request.body);
  co_return json_response(kmc_to_json(kmc));
}

Reply distrust_kmc(HttpCall& call) {
  Fields::refuse_query(call.request);
  co_await call.services.keys.distrust(*call.caller, call.variables.at(0));
  co_return json_response(Json::Object());
}

Reply request_keys(HttpCall& call) {
  const Fields body = Fields::of_body(call.request, {"kmc", "dropKeys"});
  const std::string kmc = body.text_or("kmc", "");
  const std::string record = co_await call.services.keys.request(*call.caller, call.variables.at(0), kmc,
                                                                 body.flag_or("dropKeys", false));
  co_return json_response(Json().set("record", record).set("email", sts::to_email_form(record)));
}

Reply load_keys(HttpCall& call) {
  const Fields query = Fields::of_query(call.request, {"dryRun", "dropKeys", "keys"});
  const KeyIds chosen = read_chosen_keys(query);
  const bool is_dry_run = query.flag_or("dryRun", false);
  KeyLoadReport report;
  if (is_dry_run) {
    report = co_await call.services.keys.preview_load(*call.caller, call.request.body, chosen);
  } else {
    report = co_await call.services.keys.load(*call.caller, call.request.body, chosen,
                                              query.flag_or("dropKeys", false));
  }
  co_return json_response(Json()
                              .set("dryRun", is_dry_run)
                              .set("module", report.module)
                              .set("kmc", report.kmc)
                              .set("added", Json::of(report.added, key_to_json))
                              .set("replaced", Json::of(report.replaced, key_to_json))
                              .set("dropped", Json::of(report.dropped, key_to_json))
                              .set("failures", Json::of(report.failures, failure_to_json))
                              .set("leftOut", Json::of(report.left_out, key_to_json))
                              .set("missing", Json::of(report.missing, key_to_json))
                              .set("droppedRegisters", Json::of(report.dropped_registers, set_aside_to_json))
                              .set("skipped", Json::of(report.skipped, skipped_to_json))
                              .set("finished", report.is_finished));
}

Reply list_keys(HttpCall& call) {
  const hsm::ModuleView view = co_await call.services.keys.list(*call.caller, call.variables.at(0));
  const auto held_to_json = [](const auto& entry) -> Json {
    return key_to_json(entry.second.attributes).set("register", entry.second.register_number);
  };
  co_return json_response(Json()
                              .set("module", view.name)
                              .set("health", to_string(view.health))
                              .set("keys", Json::of(view.keys, held_to_json))
                              .set("slots", Json::of(view.slots, slot_to_json))
                              .set("setAside", Json::of(view.set_aside, set_aside_to_json))
                              .set("uncheckedRegisters", view.unchecked_registers));
}

Reply show_module_log(HttpCall& call) {
  const std::int64_t limit = Fields::of_query(call.request, {"limit"}).whole_or("limit", 20);
  const std::vector<hsm::LogEntry> entries = co_await call.services.keys.read_log(
      *call.caller, call.variables.at(0), static_cast<int>(sts::in_range(limit, 1, 100, "limit")));
  const auto line_to_json = [](const hsm::LogEntry& entry) {
    return Json::Object{{"at", base::to_iso(entry.time)}, {"type", entry.type}, {"message", entry.message}};
  };
  co_return json_response(Json().set("entries", Json::of(entries, line_to_json)));
}

Reply delete_key(HttpCall& call) {
  Fields::refuse_query(call.request);
  const auto number = [&](std::size_t position) {
    const auto value = base::parse_number<std::int64_t>(call.variables.at(position));
    if (!value) throw sts::Refusal(sts::Fault::kParamRange, "The SGC and KRN in the path must be numbers.");
    return *value;
  };
  const sts::KeyId key{sts::Sgc(number(1)), sts::Krn(number(2))};
  co_await call.services.keys.delete_key(*call.caller, call.variables.at(0), key);
  co_return json_response(Json::Object());
}

Reply delete_slot(HttpCall& call) {
  const Fields query = Fields::of_query(call.request, {"register"});
  const std::string& module = call.variables.at(0);
  const std::string& slot = call.variables.at(1);
  if (call.request.query.contains("register")) {
    const auto number = static_cast<int>(sts::in_range(query.whole("register"), 1, INT32_MAX, "register"));
    co_await call.services.keys.delete_register(*call.caller, module, slot, number);
  } else {
    co_await call.services.keys.delete_slot(*call.caller, module, slot);
  }
  co_return json_response(Json::Object());
}

Reply load_ditk(HttpCall& call) {
  require(*call.caller, Permission::kOperate);
  const Fields body = Fields::of_body(call.request, {"ea", "components", "checkValue", "generate"});
  const auto components = static_cast<int>(sts::in_range(body.whole_or("components", 2), 2, 3, "components"));
  const std::string expected = body.text_or("checkValue", "");
  if (expected.empty() != body.flag_or("generate", false)) {
    throw sts::Refusal(sts::Fault::kParamRange,
                       "Give either the checkValue of the DITK to enter, or generate.");
  }
  const std::string check_value = co_await call.services.keys.load_ditk(
      *call.caller, call.variables.at(0), sts::to_ea(body.whole("ea")), components, expected);
  co_return json_response(Json().set("checkValue", check_value));
}

Reply load_licence(HttpCall& call) {
  Fields::refuse_query(call.request);
  const hsm::ModuleView view = co_await call.services.keys.load_licence(*call.caller, call.request.body);
  const hsm::Licence licence = view.licence.value_or(hsm::Licence());
  Json json = Json().set("module", view.name).set("transactionsLeft", licence.transactions_left);
  if (licence.expires) json.set("licenceExpires", base::to_iso(*licence.expires));
  co_return json_response(json);
}

}  // namespace

std::vector<Route> key_routes() {
  return {
      {"GET", "/v1/kmcs", list_kmcs},
      {"POST", "/v1/kmcs", trust_kmc},
      {"DELETE", "/v1/kmcs/{name}", distrust_kmc},
      {"POST", "/v1/modules/{module}/key-requests", request_keys},
      {"POST", "/v1/key-loads", load_keys},
      {"GET", "/v1/modules/{module}/keys", list_keys},
      {"GET", "/v1/modules/{module}/log", show_module_log},
      {"DELETE", "/v1/modules/{module}/keys/{sgc}/{krn}", delete_key},
      {"DELETE", "/v1/modules/{module}/slots/{slot}", delete_slot},
      {"POST", "/v1/modules/{module}/ditk", load_ditk},
      {"POST", "/v1/licences", load_licence},
  };
}

}  // namespace server
