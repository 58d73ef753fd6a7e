#include "base/text.h"
#include "server/http/meter_config.h"
#include "server/http/meter_json.h"
#include "server/meters/meters.h"

namespace server {
namespace {

net::HttpResponse warned(base::Json reply, const std::string& warning) {
  return json_response(warning.empty() ? reply : reply.set("warning", warning));
}

Reply show_record(HttpCall& call) {
  const MeterView view = co_await call.services.meters.records.show(*call.caller, meter_in_path(call));
  co_return json_response(to_json(view));
}

Reply put_record(HttpCall& call) {
  const Fields& body = call.body;
  const MeterConfig config = read_config_to_keep(body, base::without_grouping(call.variables.at(0)));
  const std::optional<std::int64_t> revision = body.optional(&Fields::whole, "revision");
  const MeterView view = co_await call.services.meters.records.put(*call.caller, config, revision);
  co_return json_response(to_json(view));
}

Reply delete_record(HttpCall& call) {
  const std::string warning = co_await call.services.meters.records.remove(*call.caller, meter_in_path(call));
  co_return warned(base::Json::Object(), warning);
}

Reply set_block(HttpCall& call, std::optional<std::string> reason) {
  const MeterView view =
      co_await call.services.meters.records.block(*call.caller, meter_in_path(call), reason);
  co_return json_response(to_json(view));
}

Reply block_meter(HttpCall& call) { return set_block(call, call.body.text("reason")); }

Reply unblock_meter(HttpCall& call) { return set_block(call, std::nullopt); }

Reply confirm_key_change(HttpCall& call) {
  const Fields& body = call.body;
  Confirmations::Claim claim{body.optional(&Fields::text, "id")};
  if (body.has("tokenDec")) claim.token = sts::Token::parse(body.ungrouped("tokenDec"));
  const sts::MeterPan pan = meter_in_path(call);
  const Confirmations::Outcome outcome =
      co_await call.services.meters.confirmations.confirm(*call.caller, pan, claim);
  co_return warned(base::Json().set("drn", pan.drn()).set("isPending", outcome.is_pending), outcome.warning);
}

}  // namespace

Handlers meter_handlers() {
  return {{"showMeter", show_record},      {"putMeter", put_record},
          {"deleteMeter", delete_record},  {"blockMeter", block_meter},
          {"unblockMeter", unblock_meter}, {"confirmKeyChange", confirm_key_change}};
}

}  // namespace server
