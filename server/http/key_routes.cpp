#include "base/text.h"
#include "documents/mail/key_files.h"
#include "server/http/waiting.h"
#include "server/keys/key_json.h"
#include "server/keys/keys.h"
#include "sts/keyfile/record.h"

// A route that takes a file takes its bytes as the body, in whatever encoding it was saved. The changes
// that may need a second person are made in server/approvals/key_changes.cpp.

namespace server {
namespace {

using base::Json;

KeyIds read_chosen_keys(const Fields& query) {
  KeyIds chosen;
  if (!query.has("keys")) return chosen;
  const std::string list = query.text("keys");
  for (const std::string_view key : base::split(list, ',')) chosen.insert(sts::parse_key_id(key));
  return chosen;
}

/// The first argument of a change to the module in the path.
Json of_module(const HttpCall& call) {
  return Json::Object{{"module", call.services.keys.lasting_name(call.variables.at(0))}};
}

Reply list_kmcs(HttpCall& call) {
  const std::vector<db::TrustedKmc> kmcs = co_await call.services.keys.kmcs();
  co_return json_response(Json().set("kmcs", Json::of(kmcs, kmc_to_json)));
}

Reply trust_kmc(HttpCall& call) {
  const sts::PublicKey key = documents::find_public_key(call.request.body, sts::PublicKeyId::Owner::kKmc);
  return submit_change(call, "trust-kmc", Json().set("file", key.text()));
}

Reply distrust_kmc(HttpCall& call) {
  co_await call.services.keys.distrust(*call.caller, call.variables.at(0));
  co_return json_response(Json::Object());
}

Reply request_keys(HttpCall& call) {
  const Fields& body = call.body;
  return submit_change(
      call, "request-keys",
      of_module(call).set("kmc", body.text_or("kmc", "")).set("dropKeys", body.flag_or("dropKeys", false)));
}

Reply load_keys(HttpCall& call) {
  const Fields& query = call.query;
  const KeyIds chosen = read_chosen_keys(query);
  if (query.flag_or("dryRun", false)) {
    const KeyLoadReport report =
        co_await call.services.keys.preview_load(*call.caller, call.request.body, chosen);
    co_return json_response(load_to_json(report, true));
  }
  const Json arguments = Json::Object{{"file", documents::find_key_load_file(call.request.body).text()},
                                      {"keys", Json::of(chosen, [](sts::KeyId id) { return to_string(id); })},
                                      {"dropKeys", query.flag_or("dropKeys", false)}};
  co_return co_await submit_change(call, "load-keys", arguments);
}

Json open_request_to_json(const OpenLoads::Request& request) {
  Json json = Json().set("kmc", request.kmc);
  if (const auto at = base::parse_timestamp(request.stamp)) json.set("at", base::to_iso(*at));
  if (!request.kept) return json;
  const auto& [record, requested_by] = *request.kept;
  return json.set("requestedBy", requested_by).set("record", record).set("email", sts::to_email_form(record));
}

Json unfinished_to_json(const db::KeyLoad& load) {
  return Json::Object{{"kmc", load.slot},
                      {"loadedBy", load.loaded_by},
                      {"file", load.file},
                      {"keys", Json::of(load.chosen, [](sts::KeyId id) { return to_string(id); })}};
}

Reply list_open_loads(HttpCall& call) {
  const OpenLoads open = co_await call.services.keys.open_loads(*call.caller, call.variables.at(0));
  co_return json_response(Json()
                              .set("requests", Json::of(open.requests, open_request_to_json))
                              .set("unfinished", Json::of(open.unfinished, unfinished_to_json)));
}

Reply list_keys(HttpCall& call) {
  const hsm::ModuleView view = co_await call.services.keys.list(*call.caller, call.variables.at(0));
  co_return json_response(held_keys_to_json(view));
}

Reply show_module_log(HttpCall& call) {
  const std::int64_t limit = call.query.whole_or("limit", 20);
  const std::vector<hsm::LogEntry> entries = co_await call.services.keys.read_log(
      call.variables.at(0), static_cast<int>(sts::in_range(limit, 1, 100, "limit")));
  const auto line_to_json = [](const hsm::LogEntry& entry) {
    return Json::Object{{"at", base::to_iso(entry.time)}, {"type", entry.type}, {"message", entry.message}};
  };
  co_return json_response(Json().set("entries", Json::of(entries, line_to_json)));
}

Reply delete_key(HttpCall& call) {
  const auto number = [&](std::size_t position) {
    const auto value = base::parse_number<std::int64_t>(call.variables.at(position));
    if (!value) throw sts::Refusal(sts::Fault::kParamRange, "The SGC and KRN in the path must be numbers.");
    return *value;
  };
  const sts::KeyId key{sts::Sgc(number(1)), sts::Krn(number(2))};
  return submit_change(call, "delete-key", of_module(call).set("key", to_string(key)));
}

Reply delete_slot(HttpCall& call) {
  const Fields& query = call.query;
  std::optional<std::int64_t> number;
  if (query.has("register")) number = sts::in_range(query.whole("register"), 1, INT32_MAX, "register");
  return submit_change(call, number ? "delete-register" : "delete-slot",
                       of_module(call).set("slot", call.variables.at(1)).set("register", number));
}

Reply load_ditk(HttpCall& call) {
  const Fields& body = call.body;
  const auto components = static_cast<int>(sts::in_range(body.whole_or("components", 2), 2, 3, "components"));
  const std::string expected = body.text_or("checkValue", "");
  if (expected.empty() != body.flag_or("generate", false)) {
    throw sts::Refusal(sts::Fault::kParamRange,
                       "Give either the checkValue of the DITK to enter, or generate.");
  }
  const auto ea = static_cast<int>(sts::to_ea(body.whole("ea")));
  return submit_change(
      call, "load-ditk",
      of_module(call).set("ea", ea).set("components", components).set("checkValue", expected));
}

Reply load_licence(HttpCall& call) {
  const hsm::ModuleView view = co_await call.services.keys.load_licence(*call.caller, call.request.body);
  const hsm::Licence licence = view.licence.value_or(hsm::Licence());
  Json json = Json().set("module", view.name).set("transactionsLeft", licence.transactions_left);
  if (licence.expires) json.set("licenceExpires", base::to_iso(*licence.expires));
  co_return json_response(json);
}

}  // namespace

Handlers key_handlers() {
  return {{"listKmcs", list_kmcs},       {"trustKmc", trust_kmc},
          {"distrustKmc", distrust_kmc}, {"requestKeys", request_keys},
          {"loadKeys", load_keys},       {"listOpenLoads", list_open_loads},
          {"listKeys", list_keys},       {"showModuleLog", show_module_log},
          {"deleteKey", delete_key},     {"deleteSlot", delete_slot},
          {"loadDitk", load_ditk},       {"loadLicence", load_licence}};
}

}  // namespace server
