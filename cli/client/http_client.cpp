#include "cli/client/http_client.h"

namespace cli {
namespace {

/// Custodians may take minutes to enter a key.
constexpr std::chrono::minutes kLongestExchange{30};

}  // namespace

HttpClient::HttpClient(const config::ClientSettings& settings)
    : settings_(settings), tls_(net::TlsContext::for_client(settings.tls)) {}

base::Task<base::Json> HttpClient::send(net::HttpRequest request, const net::BodySink* sink) {
  if (access_token_.empty()) co_await sign_in();
  try {
    co_return co_await exchange(request, sink);
  } catch (const ApiError& error) {
    if (error.code() != "EAuthentication.Token") throw;
  }
  co_await sign_in();
  co_return co_await exchange(request, sink);
}

base::Task<> HttpClient::sign_in() {
  net::HttpRequest request{.method = "POST"};
  request.path.emplace_back("sessions");
  request.body = base::Json().set("username", settings_.username).set("password", settings_.password).dump();
  const base::Json session = co_await exchange(request);
  access_token_ = session["accessToken"].text();
}

base::Task<base::Json> HttpClient::exchange(net::HttpRequest request, const net::BodySink* sink) {
  request.path.insert(request.path.begin(), "v1");
  request.headers["host"] = settings_.host;
  if (!settings_.language.empty()) request.headers["accept-language"] = settings_.language;
  if (!access_token_.empty()) request.headers["authorization"] = "Bearer " + access_token_;
  std::unique_ptr<net::Stream> stream = std::move(stream_);  // kept only if the exchange completes
  if (!stream) stream = co_await open_channel(settings_.host, settings_.http_port, tls_);
  base::Task<net::HttpResponse> reply = sink == nullptr
                                            ? net::exchange(*stream, request, base::after(kLongestExchange))
                                            : net::download(*stream, request, kLongestExchange, *sink);
  const net::HttpResponse response = co_await reply;
  if (!response.headers.contains("connection")) stream_ = std::move(stream);
  base::Json body;
  if (sink != nullptr && response.status < 300) co_return body;
  try {
    body = base::Json::parse(response.body);
  } catch (const std::invalid_argument&) {
    throw ApiError("HTTP " + std::to_string(response.status),
                   "The reply is not JSON. Check http_port in the client file.");
  }
  if (response.status >= 300) throw ApiError(body["eCode"].text(), body["eMsgEn"].text(), response.status);
  co_return body;
}

base::Json call_api(const ClientOptions& client, net::HttpRequest request) {
  return HttpClient(client.settings()).call(std::move(request));
}

net::HttpRequest post(std::vector<std::string> path, const base::Json& body) {
  return {.method = "POST", .path = std::move(path), .body = body.dump()};
}

net::HttpRequest Query::get(std::vector<std::string> path) const {
  net::HttpRequest request{"GET", std::move(path)};
  for (const auto& [name, value] : terms) {
    if (value) request.query[name] = *value;
  }
  for (const auto& [name, is_set] : flags) {
    if (is_set) request.query[name] = "true";
  }
  return request;
}

}  // namespace cli
