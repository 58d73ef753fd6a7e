#include "server/http/http_server.h"

#include <algorithm>

#include "base/text.h"
#include "server/http/handlers.h"
#include "server/http/route_table.h"

namespace server {
namespace {

using sts::Fault;

struct Endpoint {
  const Route& route;
  Handlers::mapped_type handler;
};

/// Pairs each route with its handler. Throws std::logic_error if either lacks the other.
std::vector<Endpoint> join_endpoints() {
  Handlers handlers;
  for (const auto topic :
       {account_handlers, approval_handlers, audit_handlers, console_handlers, help_handlers, key_handlers,
        ledger_handlers, meter_import_handlers, meter_list_handlers, meter_handlers, openapi_handlers,
        report_handlers, feed_handlers, ledger_import_handlers, status_handlers, till_handlers,
        token_handlers, virtual_meter_handlers})
    handlers.merge(topic());
  std::vector<Endpoint> joined;
  for (const Route& route : route_table().routes) {
    const Handlers::node_type handler = handlers.extract(route.id);
    if (handler.empty()) throw std::logic_error("The route " + route.id + " has no handler.");
    joined.push_back({route, handler.mapped()});
  }
  if (!handlers.empty())
    throw std::logic_error(fmt::format("The handler {} has no route.", handlers.begin()->first));
  return joined;
}

const std::vector<Endpoint>& endpoints() {
  static const std::vector<Endpoint> kAll = join_endpoints();
  return kAll;
}

/// Returns the segments that stand for the route's variables, or nothing if the path is another.
std::optional<std::vector<std::string>> match(const Route& route, const std::vector<std::string>& path) {
  std::vector<std::string_view> pattern = base::split(std::string_view(route.path).substr(1), '/');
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
    case Fault::kOutdated:
    case Fault::kAlreadyIssued:
    case Fault::kDisabled: return 409;
    case Fault::kCursorPruned:
    case Fault::kCursorLost: return 410;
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

Reply run(const Endpoint& endpoint, HttpCall& call, net::Connection& connection) {
  const Route& route = endpoint.route;
  try {
    if (!route.is_open) {
      call.access_token = bearer_token(call.request);
      call.caller = co_await call.services.sessions.authenticate(call.access_token);
      connection.mark_known();
      route.admit(*call.caller);
    }
    if (route.query) call.query = Fields::of_query(call.request, *route.query);
    if (route.body) call.body = Fields::of_body(call.request, *route.body);
    co_return co_await endpoint.handler(call);
  } catch (const std::exception&) {
    const sts::Refusal refusal =
        call.services.refusal(fmt::format("{} {}", route.method, route.path), call.message_id, call.address);
    co_return error_response(status_for(refusal.fault()), refusal.code(), refusal.what());
  }
}

Reply answer(const std::vector<Endpoint>& offered, const Services& services, ConsoleMeter* meter,
             const net::HttpRequest& request, net::Connection& connection) {
  const std::string_view method = request.method == "HEAD" ? "GET" : std::string_view(request.method);
  std::vector<std::string> allowed;
  for (const Endpoint& endpoint : offered) {
    const Route& route = endpoint.route;
    std::optional<std::vector<std::string>> variables = match(route, request.path);
    if (!variables) continue;
    allowed.emplace_back(route.method);
    if (route.method != method) continue;
    HttpCall call{services, meter, request, connection.address(), std::move(*variables)};
    co_return co_await run(endpoint, call, connection);
  }
  if (allowed.empty()) {
    co_return error_response(404, "EParamRange",
                             &offered == &endpoints() ? "There is no such route. /v1/openapi.json lists them."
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

net::HttpResponse no_room_for_reply(const net::HttpRequest& request) {
  const bool only_reads = request.method == "GET" || request.method == "HEAD";
  return error_response(
      503, "EService",
      only_reads ? "Other clients are still reading large replies. Try again soon."
                 : "The call was carried out, but other clients' large replies leave no room for its own.");
}

base::Task<> serve_routes(const std::vector<Endpoint>& offered, const Services& services,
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
    // A download's first page stands for each of its later ones.
    if (!connection.hold_reply(response.body.size())) response = no_room_for_reply(request);
    add_common_headers(response);
    co_await net::send_response(connection, std::move(response), request);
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

void prepare_http() { endpoints(); }

base::Task<> serve_http(const Services& services, net::Connection& connection, ConsoleMeter* meter) {
  return serve_routes(endpoints(), services, connection, meter);
}

base::Task<> serve_status(const Services& services, net::Connection& connection) {
  static const std::vector<Endpoint> kForProbes = [] {
    std::vector<Endpoint> open;
    std::ranges::copy_if(endpoints(), std::back_inserter(open), [](const Endpoint& each) {
      return each.route.is_open && status_handlers().contains(each.route.id);
    });
    return open;
  }();
  return serve_routes(kForProbes, services, connection, nullptr);
}

}  // namespace server
