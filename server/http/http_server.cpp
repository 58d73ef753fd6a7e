#include "server/http/http_server.h"

#include "base/text.h"
#include "server/http/route.h"

namespace server {
namespace {

using sts::Fault;

const std::vector<Route>& routes() {
  static const std::vector<Route> kAll = [] {
    std::vector<Route> all;
    for (const auto group :
         {account_routes, approval_routes, audit_routes, console_routes, help_routes, key_routes,
          ledger_routes, meter_import_routes, meter_list_routes, meter_routes, openapi_routes, report_routes,
          seal_routes, status_routes, token_routes, virtual_meter_routes}) {
      for (const Route& route : group()) all.push_back(route);
    }
    return all;
  }();
  return kAll;
}

/// The segments that stand for the route's variables. Empty if the path is another.
std::optional<std::vector<std::string>> match(const Route& route, const std::vector<std::string>& path) {
  std::vector<std::string_view> pattern = base::split(route.path.substr(1), '/');
  if (route.path == "/") pattern.clear();
  if (pattern.size() != path.size()) return std::nullopt;
  std::vector<std::string> variables;
  for (std::size_t i = 0; i < path.size(); ++i) {
    if (pattern[i].starts_with('{')) {
      variables.push_back(path[i]);
    } else if (pattern[i] != path[i]) {
      return std::nullopt;
    }
  }
  return variables;
}

int status_for(Fault fault) {
  switch (fault) {
    case Fault::kSignInAuthentication:
    case Fault::kAccessToken: return 401;
    case Fault::kSignInPermission:
    case Fault::kPermission: return 403;
    case Fault::kNoRecord:
    case Fault::kCacheMiss: return 404;
    case Fault::kMeterBlocked:
    case Fault::kOtherConfig:
    case Fault::kDisabled: return 409;
    case Fault::kKeyExpired:
    case Fault::kBeforeBaseDate:
    case Fault::kKeyNotFound:
    case Fault::kModule: return 422;
    case Fault::kRateLimit: return 429;
    case Fault::kService: return 503;
    default: return 400;
  }
}

/// The access token travels in a header that only our own pages can set, and never in a cookie, so
/// another site cannot forge a request.
std::string bearer_token(const net::HttpRequest& request) {
  const std::string_view header = request.header("authorization");
  if (base::to_lower(header.substr(0, 7)) == "bearer ") return std::string(base::trim(header.substr(7)));
  throw sts::Refusal(Fault::kAccessToken,
                     "Sign in at POST /v1/sessions, and send the header Authorization: Bearer TOKEN.");
}

Reply run(const Route& route, HttpCall& call, net::Connection& connection) {
  try {
    if (route.access == Route::Access::kSignedIn) {
      call.access_token = bearer_token(call.request);
      call.caller = co_await call.services.sessions.authenticate(call.access_token);
      connection.mark_known();
    }
    co_return co_await route.handler(call);
  } catch (const std::exception&) {
    const sts::Refusal refusal =
        call.services.refusal(fmt::format("{} {}", route.method, route.path), call.message_id, call.address);
    co_return error_response(status_for(refusal.fault()), refusal.code(), refusal.what());
  }
}

Reply answer(const std::vector<Route>& offered, const Services& services, ConsoleMeter* meter,
             const net::HttpRequest& request, net::Connection& connection) {
  const std::string_view method = request.method == "HEAD" ? "GET" : std::string_view(request.method);
  std::vector<std::string> allowed;
  for (const Route& route : offered) {
    std::optional<std::vector<std::string>> variables = match(route, request.path);
    if (!variables) continue;
    allowed.emplace_back(route.method);
    if (route.method != method) continue;
    HttpCall call{services, meter, request, connection.address(), std::move(*variables)};
    co_return co_await run(route, call, connection);
  }
  if (allowed.empty()) {
    co_return error_response(404, "EParamRange",
                             &offered == &routes() ? "There is no such route. /v1/openapi.json lists them."
                                                   : "This port has only /healthz, /readyz and /metrics.");
  }
  net::HttpResponse response =
      error_response(405, "EParamRange", "This route takes " + base::join(allowed, " or ") + '.');
  response.headers["allow"] = base::join(allowed, ", ");
  co_return response;
}

void add_common_headers(net::HttpResponse& response) {
  response.headers.emplace("cache-control", "no-store");
  response.headers.emplace("content-security-policy", "default-src 'none'; frame-ancestors 'none'");
  response.headers.emplace("referrer-policy", "no-referrer");
  response.headers.emplace("x-content-type-options", "nosniff");
}

base::Task<> serve_routes(const std::vector<Route>& offered, const Services& services,
                          net::Connection& connection, ConsoleMeter* meter) {
  for (bool keep_alive = true; keep_alive;) {
    net::HttpRequest request{.keep_alive = false};
    net::HttpResponse response;
    try {
      request = co_await net::read_request(connection);
      response = co_await answer(offered, services, meter, request, connection);
    } catch (const net::BadHttp& error) {
      response = error_response(error.status(), "EParamRange", error.what());
    }
    add_common_headers(response);
    co_await net::send_response(connection, response, request);
    keep_alive = request.keep_alive;
  }
}

}  // namespace

net::HttpResponse json_response(const base::Json& body, int status) {
  return {status, {{"content-type", "application/json"}}, body.dump() + '\n'};
}

net::HttpResponse error_response(int status, std::string_view code, std::string_view message) {
  net::HttpResponse response =
      json_response(base::Json::Object{{"eCode", code}, {"eMsgEn", message}}, status);
  if (status == 401) response.headers["www-authenticate"] = "Bearer";
  return response;
}

base::Task<> serve_http(const Services& services, net::Connection& connection, ConsoleMeter* meter) {
  return serve_routes(routes(), services, connection, meter);
}

base::Task<> serve_status(const Services& services, net::Connection& connection) {
  static const std::vector<Route> kOpen = [] {
    std::vector<Route> open = status_routes();
    std::erase_if(open, [](const Route& route) { return route.access != Route::Access::kOpen; });
    return open;
  }();
  return serve_routes(kOpen, services, connection, nullptr);
}

}  // namespace server
