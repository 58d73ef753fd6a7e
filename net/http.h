#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "net/listener.h"

// HTTP/1.1, as much as a JSON API and its console need.

namespace net {

inline constexpr std::size_t kLargestHttpBodyBytes = std::size_t{2} << 20;

/// By lower-case name.
using HttpHeaders = std::map<std::string, std::string, std::less<>>;

struct HttpRequest {
  std::string method;
  std::vector<std::string> path;  ///< its segments, decoded
  std::map<std::string, std::string, std::less<>> query;
  HttpHeaders headers;
  std::string body;
  bool keep_alive = true;

  /// Empty if it is absent.
  std::string_view header(std::string_view name) const;
};

struct HttpResponse {
  int status = 200;
  HttpHeaders headers;
  std::string body;
  /// If set, the body goes on with what this gives, until that is empty.
  std::function<base::Task<std::string>()> more;
};

/// A request that is not HTTP, or is too large. The connection can carry a reply, but no more requests.
class BadHttp : public std::runtime_error {
 public:
  BadHttp(int status, const std::string& message) : std::runtime_error(message), status_(status) {}
  int status() const { return status_; }

 private:
  int status_;
};

/// The server's side. Throws BadHttp and Disconnected.
base::Task<HttpRequest> read_request(Connection& connection);
/// If `more` throws, the body is left without its last chunk, by which the client knows it is not whole.
base::Task<> send_response(Connection& connection, const HttpResponse& response, const HttpRequest& to);

/// The client's side. Throws Disconnected.
base::Task<HttpResponse> exchange(Stream& stream, const HttpRequest& request, base::Deadline deadline);

}  // namespace net
