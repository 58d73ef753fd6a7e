#include "server/http/console_meter.h"
#include "server/http/handlers.h"

namespace server {
namespace {

ConsoleMeter& meter_for(const HttpCall& call) {
  if (call.meter == nullptr)
    throw sts::Refusal(sts::Fault::kDisabled, "Only `stsvend dev` has a virtual meter.");
  return *call.meter;
}

Reply show_meter(HttpCall& call) { co_return json_response(meter_for(call).show()); }

Reply install_meter(HttpCall& call) {
  ConsoleMeter& meter = meter_for(call);
  const Fields& body = call.body;
  const sts::Meter card{sts::MeterPan::parse(body.ungrouped("drn")),
                        sts::to_ea(body.whole("ea")),
                        sts::Tct(body.whole("tct")),
                        {sts::Sgc(body.whole("sgc")), sts::Krn(body.whole("krn"))},
                        sts::Ti(body.whole("ti"))};
  co_return json_response(meter.install(card, body.flag_or("lockout", false)));
}

Reply enter_token(HttpCall& call) {
  ConsoleMeter& meter = meter_for(call);
  co_return json_response(meter.enter(sts::Token::parse(call.body.ungrouped("tokenDec"))));
}

Reply tamper_with_meter(HttpCall& call) { co_return json_response(meter_for(call).tamper()); }

}  // namespace

Handlers virtual_meter_handlers() {
  return {{"showVirtualMeter", show_meter},
          {"installVirtualMeter", install_meter},
          {"enterToken", enter_token},
          {"tamperWithMeter", tamper_with_meter}};
}

}  // namespace server
