#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/async/task.h"

// HTTP/1.1 messages, as much as a JSON API and its console need, without any I/O.

namespace net {

inline constexpr std::size_t kLargestHttpHeadBytes = 8192;
inline constexpr std::size_t kLargestHttpBodyBytes = std::size_t{2} << 20;

/// Headers, by their names in lower case.
using HttpHeaders = std::map<std::string, std::string, std::less<>>;

struct HttpRequest {
  std::string method;
  std::vector<std::string> path;  ///< its segments, decoded
  std::map<std::string, std::string, std::less<>> query;
  std::string repeated_parameter;  ///< the name of one that the query gave twice, if any
  HttpHeaders headers;
  std::string body;
  bool keep_alive = true;

  /// Returns a header's value, which is empty if it is absent.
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

/// Reads a request, whose body has a length or comes in chunks. Throws BadHttp.
class RequestParser {
 public:
  RequestParser();
  ~RequestParser();

  /// Gives how many of the bytes it has used. Offer the rest again, with those that come next. One call
  /// never goes on from the head to the body.
  std::size_t feed(std::string_view bytes);
  bool has_head() const;
  bool is_done() const;

  // Call these only once has_head() is true.
  /// Returns the request without its body.
  HttpRequest head() const;
  bool is_chunked() const;
  /// Returns the size of the body, as far as that is known yet.
  std::size_t body_bytes() const;
  std::string take_body();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Reads a whole response. Throws BadHttp.
class ResponseParser {
 public:
  ResponseParser();
  ~ResponseParser();

  /// Works as RequestParser::feed() does.
  std::size_t feed(std::string_view bytes);
  bool is_done() const;
  HttpResponse take();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

std::string serialize(const HttpRequest& request);
/// Leaves out what `response.more` gives. Send each part of that afterwards, through as_chunk().
std::string serialize(HttpResponse response, const HttpRequest& to);
std::string as_chunk(std::string_view bytes);

}  // namespace net
