#pragma once

#include "base/json.h"
#include "cli/client/channel.h"
#include "net/http.h"
#include "net/http_download.h"

namespace cli {

/// One connection to the JSON API. It signs in when it needs to. Calls throw ApiError, or
/// net::Disconnected if their reply was lost.
class HttpClient {
 public:
  explicit HttpClient(const config::ClientSettings& settings);

  /// Sends a request, whose path begins after /v1, and returns the reply's JSON. With a `sink`, a reply that
  /// is no refusal goes there instead.
  base::Task<base::Json> send(net::HttpRequest request, const net::BodySink* sink = nullptr);

  /// Does what send() does, for a caller outside the event loop.
  base::Json call(net::HttpRequest request) { return base::run_loop(send(std::move(request))); }

  /// Gives a reply that need not be JSON to `sink`, part by part. Call it outside the event loop.
  void download(net::HttpRequest request, const net::BodySink& sink) {
    base::run_loop(send(std::move(request), &sink));
  }

 private:
  base::Task<base::Json> exchange(net::HttpRequest request, const net::BodySink* sink = nullptr);
  base::Task<> sign_in();

  config::ClientSettings settings_;
  net::TlsContext tls_;
  std::unique_ptr<net::Stream> stream_;
  std::string access_token_;
};

/// Makes one call of the JSON API, on a connection of its own.
base::Json call_api(const ClientOptions& client, net::HttpRequest request);

net::HttpRequest post(std::vector<std::string> path, const base::Json& body);

/// What the options of a search have chosen, by the names of the API's parameters.
struct Query {
  /// A GET with the terms that were given and the flags that are set.
  net::HttpRequest get(std::vector<std::string> path) const;

  std::map<std::string, std::optional<std::string>> terms;
  std::map<std::string, bool> flags;
};

}  // namespace cli
