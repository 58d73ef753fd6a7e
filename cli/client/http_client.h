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

  /// Sends a request, whose path begins after /v1, and returns the reply's JSON.
  base::Task<base::Json> send(net::HttpRequest request);

  /// Does what send() does, for a caller outside the event loop.
  base::Json call(net::HttpRequest request) { return base::run_loop(send(std::move(request))); }

  /// Gives a reply that need not be JSON to `sink`, part by part. Call it outside the event loop.
  void download(net::HttpRequest request, const net::BodySink& sink) {
    base::run_loop(send_signed_in(std::move(request), &sink));
  }

 private:
  base::Task<base::Json> send_signed_in(net::HttpRequest request, const net::BodySink* sink);
  base::Task<base::Json> exchange(net::HttpRequest request, const net::BodySink* sink = nullptr);
  base::Task<> sign_in();

  config::ClientSettings settings_;
  net::TlsContext tls_;
  std::unique_ptr<net::Stream> stream_;
  std::string access_token_;
};

}  // namespace cli
