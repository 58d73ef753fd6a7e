#include "server/http/handlers.h"
#include "server/status/metrics.h"
#include "server/status/monitor.h"

namespace server {
namespace {

using base::Json;

Json alert_to_json(const Alert& alert) {
  return Json::Object{{"eCode", alert.code},
                      {"eMsgEn", alert.message()},
                      {"severity", to_string(alert.severity)},
                      {"problem", alert.problem},
                      {"action", alert.action}};
}

Json module_to_json(const ModuleStatus& module) {
  const hsm::ModuleView& view = module.view;
  Json json = Json::Object{{"name", view.name},
                           {"link", view.link},
                           {"health", to_string(view.health)},
                           {"queueDepth", module.queue_depth},
                           {"keyCount", view.keys.size()},
                           {"alerts", Json::of(module.alerts, alert_to_json)}};
  if (const auto& identity = view.identity) {
    json.set("moduleId", identity->module_id)
        .set("idSm", identity->public_key_id)
        .set("hardwareId", identity->hardware_id)
        .set("firmwareId", identity->firmware_id)
        .set("firmware", identity->firmware == hsm::Firmware::kVending ? "vending" : "manufacturing")
        .set("api", view.agrees_keys ? "sts6" : "sts04a");
  }
  if (view.clock_ahead) json.set("clockAheadSeconds", view.clock_ahead->count());
  if (const auto& licence = view.licence) {
    json.set("transactionsLeft", licence->transactions_left).set("licenceNonce", licence->nonce);
    if (licence->expires) json.set("licenceExpires", base::to_iso(*licence->expires));
  }
  return json;
}

Reply show_status(HttpCall& call) {
  const Status status = co_await call.services.monitor.fresh(Scope(*call.caller));
  Json json = Json::Object{{"ready", status.is_ready()},
                           {"modules", Json::of(status.modules, module_to_json)},
                           {"alerts", Json::of(status.alerts, alert_to_json)}};
  if (!status.is_ready()) json.set("whyNotReady", status.why_not_ready());
  co_return json_response(json);
}

net::HttpResponse text_response(int status, std::string text,
                                const char* type = "text/plain; charset=utf-8") {
  return {status, {{"content-type", type}}, std::move(text)};
}

Reply show_health(HttpCall& /*call*/) { co_return text_response(200, "alive\n"); }

Reply show_readiness(HttpCall& call) {
  const std::string cause = call.services.monitor.current().why_not_ready();
  if (cause.empty()) co_return text_response(200, "ready\n");
  co_return text_response(503, cause + '\n');
}

Reply show_metrics(HttpCall& call) {
  co_return text_response(200, call.services.metrics.render(call.services.monitor.current()),
                          "text/plain; version=0.0.4; charset=utf-8");
}

}  // namespace

Handlers status_handlers() {
  return {{"showStatus", show_status},
          {"showHealth", show_health},
          {"showReadiness", show_readiness},
          {"showMetrics", show_metrics}};
}

}  // namespace server
