#include "cli/client/http_request.h"

#include "base/json.h"
#include "cli/client/http_client.h"

namespace cli {
namespace {

base::Json amendment_json(const server::Amendment& to) {
  return base::Json::Object{{"toSgc", to.sgc}, {"toKrn", to.krn}, {"toTi", to.ti}};
}

/// Adds an operation's fields to a body, and gives its route.
struct AddOperation {
  const char* operator()(const server::Request::Credit& credit) const {
    body.set("subclass", credit.subclass).set("transferAmount", credit.amount);
    return "credit";
  }
  const char* operator()(const server::Request::Management& management) const {
    body.set("subclass", management.subclass).set("transferAmount", management.amount);
    return "management";
  }
  const char* operator()(const server::Request::SetControl& control) const {
    body.set("isFlag", control.is_flag).set("index", control.index).set("value", control.value);
    return "set-control";
  }
  const char* operator()(const server::Request::KeyChange& change) const {
    body.set("newConfig", amendment_json(change.to));
    return "key-change";
  }
  const char* operator()(const server::Request::DitkChange& /*change*/) const { return "ditk-change"; }

  base::Json& body;
};

/// The JSON API's meterConfig, without any newConfig.
base::Json meter_json(const server::MeterConfig& meter) {
  base::Json json = base::Json().set("drn", meter.drn);
  if (!meter.is_by_number) {
    json.set("ea", meter.ea).set("tct", meter.tct).set("sgc", meter.sgc).set("krn", meter.krn);
    json.set("ti", meter.ti).set("ken", meter.ken).set("doe", meter.doe);
  }
  return json.set("allowKrnUpdate", meter.allow_krn_update)
      .set("allowKenUpdate", meter.allow_ken_update)
      .set("allow3Kct", meter.allow_three_tokens);
}

}  // namespace

net::HttpRequest to_http(const server::Request& request, bool is_dry_run) {
  base::Json body = base::Json().set("dryRun", is_dry_run);
  if (!request.message_id.empty()) body.set("messageId", request.message_id);
  if (request.purpose) body.set("purpose", *request.purpose);
  if (request.reference) body.set("reference", *request.reference);
  const char* route = std::visit(AddOperation{body}, request.operation);
  if (request.timing.flags != 0)
    body.set("tokenTime", request.timing.token_time).set("flags", request.timing.flags);
  base::Json meter = meter_json(request.meter);
  if (request.meter.new_config && body["newConfig"].is_null())
    meter.set("newConfig", amendment_json(*request.meter.new_config));
  return post({"tokens", route}, body.set("meterConfig", std::move(meter)));
}

}  // namespace cli
