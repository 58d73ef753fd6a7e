#include "base/text.h"
#include "server/http/meter_config.h"
#include "server/http/meter_json.h"
#include "server/meters/meters.h"

namespace server {
namespace {

Reply show_record(HttpCall& call) {
  Fields::refuse_query(call.request);
  const MeterView view = co_await call.services.meters.records.show(*call.caller, meter_in_path(call));
  co_return json_response(to_json(view));
}

Reply put_record(HttpCall& call) {
  const Fields body = Fields::of_body(call.request, {"meterConfig", "revision"});
  const MeterConfig config = read_config_to_keep(body, base::without_grouping(call.variables.at(0)));
  const std::optional<std::int64_t> revision = body.optional(&Fields::whole, "revision");
  const MeterView view = co_await call.services.meters.records.put(*call.caller, config, revision);
  co_return json_response(to_json(view));
}

Reply delete_record(HttpCall& call) {
  Fields::refuse_query(call.request);
  co_await call.services.meters.records.remove(*call.caller, meter_in_path(call));
  co_return json_response(base::Json::Object());
}

Reply set_block(HttpCall& call, std::optional<std::string> reason) {
  const MeterView view =
      co_await call.services.meters.records.block(*call.caller, meter_in_path(call), reason);
  co_return json_response(to_json(view));
}

Reply block_meter(HttpCall& call) {
  return set_block(call, Fields::of_body(call.request, {"reason"}).text("reason"));
}

Reply unblock_meter(HttpCall& call) {
  Fields::refuse_query(call.request);
  return set_block(call, std::nullopt);
}

Reply confirm_key_change(HttpCall& call) {
  const Fields body = Fields::of_body(call.request, {"tokenDec"});
  std::optional<sts::Token> token;
  if (body.has("tokenDec")) token = sts::Token::parse(base::without_grouping(body.text("tokenDec")));
  const sts::MeterPan pan = meter_in_path(call);
  const bool is_pending = co_await call.services.meters.records.confirm(*call.caller, pan, token);
  co_return json_response(base::Json().set("drn", pan.drn()).set("isPending", is_pending));
}

}  // namespace

std::vector<Route> meter_routes() {
  return {
      {"GET", "/v1/meters/{drn}", show_record},
      {"PUT", "/v1/meters/{drn}", put_record},
      {"DELETE", "/v1/meters/{drn}", delete_record},
      {"PUT", "/v1/meters/{drn}/block", block_meter},
      {"DELETE", "/v1/meters/{drn}/block", unblock_meter},
      {"POST", "/v1/meters/{drn}/confirm-key-change", confirm_key_change},
  };
}

}  // namespace server
