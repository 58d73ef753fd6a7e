#include "cli/client/http_request.h"

#include "base/json.h"

namespace cli {
namespace {

base::Json amendment_json(const server::Amendment& to) {
  return base::Json::Object{{"toSgc", to.sgc}, {"toKrn", to.krn}, {"toTi", to.ti}};
}

base::Json meter_json(const server::MeterConfig& meter) {
  return base::Json::Object{{"drn", meter.drn},
                            {"ea", meter.ea},
                            {"tct", meter.tct},
                            {"sgc", meter.sgc},
                            {"krn", meter.krn},
                            {"ti", meter.ti},
                            {"ken", meter.ken},
                            {"doe", meter.doe},
                            {"allowKrnUpdate", meter.allow_krn_update},
                            {"allowKenUpdate", meter.allow_ken_update},
                            {"allow3Kct", meter.allow_three_tokens}};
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

}  // namespace

net::HttpRequest to_http(const server::Request& request, bool is_dry_run) {
  base::Json body = base::Json().set("dryRun", is_dry_run);
  const char* route = std::visit(AddOperation{body}, request.operation);
  if (request.timing.flags != 0)
    body.set("tokenTime", request.timing.token_time).set("flags", request.timing.flags);
  base::Json meter = meter_json(request.meter);
  if (request.meter.new_config && body["newConfig"].is_null())
    meter.set("newConfig", amendment_json(*request.meter.new_config));
  return {
      .method = "POST", .path = {"tokens", route}, .body = body.set("meterConfig", std::move(meter)).dump()};
}

}  // namespace cli
