#pragma once

#include "base/json.h"
#include "cli/client/channel.h"
#include "net/http.h"

namespace cli {

/// One connection to the JSON API. It signs in when it needs to. Calls throw ApiError, or
/// net::Disconnected if their reply was lost.
class HttpClient {
 public:
  explicit HttpClient(const config::ClientSettings& settings);

  /// The request's path begins after /v1.
  base::Task<base::Json> send(net::HttpRequest request);

  /// The same, outside the event loop.
  base::Json call(net::HttpRequest request) { return base::run_loop(send(std::move(request))); }

 private:
  base::Task<base::Json> exchange(net::HttpRequest request);
  base::Task<> sign_in();

  config::ClientSettings settings_;
  net::TlsContext tls_;
  std::unique_ptr<net::Stream> stream_;
  std::string access_token_;
};

}  // namespace cli
