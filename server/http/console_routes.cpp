#include <algorithm>

#include "base/embedded.h"
#include "base/text.h"
#include "server/accounts/permissions.h"
#include "server/http/console_meter.h"
#include "server/http/fields.h"
#include "server/http/openapi.h"
#include "server/http/route.h"

namespace server {

base::EmbeddedFiles console_files();

namespace {

/// Trusted types with no policy: the browser refuses to parse any string as HTML or as script.
constexpr const char* kConsolePolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; "
    "trusted-types 'none'";

const char* media_type(std::string_view name) {
  if (name.ends_with(".js")) return "text/javascript; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  if (name.ends_with(".svg")) return "image/svg+xml";
  return "text/html; charset=utf-8";
}

Reply show_console_file(HttpCall& call) {
  const std::string name = call.variables.empty() ? "index.html" : call.variables.front();
  const base::EmbeddedFiles files = console_files();
  const auto file = std::ranges::find(files, name, &base::EmbeddedFile::name);
  if (file == files.end()) co_return error_response(404, "EParamRange", "The console has no such file.");
  net::HttpResponse response{.body = std::string(file->bytes)};
  response.headers["content-type"] = media_type(name);
  response.headers["content-security-policy"] = kConsolePolicy;
  response.headers["cross-origin-opener-policy"] = "same-origin";
  co_return response;
}

Reply show_openapi(HttpCall& /*call*/) { co_return json_response(openapi_description()); }

ConsoleMeter& meter_for(const HttpCall& call) {
  require(*call.caller, Permission::kVerify);
  if (call.meter == nullptr)
    throw sts::Refusal(sts::Fault::kDisabled, "Only `stsvend dev` has a virtual meter.");
  return *call.meter;
}

Reply show_meter(HttpCall& call) { co_return json_response(meter_for(call).show()); }

Reply install_meter(HttpCall& call) {
  ConsoleMeter& meter = meter_for(call);
  const Fields body = Fields::of_body(call.request, {"drn", "ea", "tct", "sgc", "krn", "ti"});
  const sts::Meter card{sts::MeterPan::parse(base::without_grouping(body.text("drn"))),
                        sts::to_ea(body.whole("ea")),
                        sts::Tct(body.whole("tct")),
                        {sts::Sgc(body.whole("sgc")), sts::Krn(body.whole("krn"))},
                        sts::Ti(body.whole("ti"))};
  co_return json_response(meter.install(card));
}

Reply enter_token(HttpCall& call) {
  ConsoleMeter& meter = meter_for(call);
  const std::string typed = Fields::of_body(call.request, {"tokenDec"}).text("tokenDec");
  co_return json_response(meter.enter(sts::Token::parse(base::without_grouping(typed))));
}

}  // namespace

std::vector<Route> console_routes() {
  return {
      {"GET", "/", show_console_file, Route::Access::kOpen},
      {"GET", "/console/{file}", show_console_file, Route::Access::kOpen},
      {"GET", "/v1/openapi.json", show_openapi, Route::Access::kOpen},
      {"GET", "/v1/virtual-meter", show_meter},
      {"PUT", "/v1/virtual-meter", install_meter},
      {"POST", "/v1/virtual-meter/tokens", enter_token},
  };
}

}  // namespace server
