#include "net/http.h"

#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/url/encode.hpp>
#include <boost/url/parse.hpp>
#include <boost/url/rfc/unreserved_chars.hpp>
#include <fmt/core.h>

#include "base/text.h"

namespace net {
namespace {

namespace http = boost::beast::http;

constexpr std::size_t kLargestHeaderBytes = Connection::kSmallRequestBytes;
constexpr std::size_t kLargestReplyBytes = std::size_t{256} << 20;

/// Gives the parser what the stream holds. False if it needs more.
template <class Parser>
bool feed(Parser& parser, Stream& stream) {
  boost::system::error_code error;
  const std::size_t used = parser.put(boost::asio::buffer(stream.received()), error);
  stream.consume(used);
  if (error == http::error::header_limit) throw BadHttp(431, "The headers are larger than 8 KiB.");
  if (error == http::error::body_limit) throw BadHttp(413, "The body is larger than 2 MiB.");
  if (error && error != http::error::need_more) throw BadHttp(400, "This is not HTTP: " + error.message());
  return parser.is_done() || (used > 0 && !stream.received().empty());
}

HttpHeaders headers_of(const http::fields& fields) {
  HttpHeaders headers;
  for (const auto& field : fields) headers.emplace(base::to_lower(field.name_string()), field.value());
  return headers;
}

void read_target(std::string_view target, HttpRequest& request) {
  const auto url = boost::urls::parse_origin_form(target);
  if (!url) throw BadHttp(400, "The address is malformed; percent-encode its special characters.");
  for (std::string segment : url->segments()) request.path.push_back(std::move(segment));
  for (const auto& parameter : url->encoded_params()) {
    const boost::urls::encoding_opts form(true);
    request.query[parameter.key.decode(form)] = parameter.value.decode(form);
  }
}

std::string write_target(const HttpRequest& request) {
  const auto encode = [](std::string_view text) {
    return boost::urls::encode(text, boost::urls::unreserved_chars);
  };
  std::string target;
  for (const std::string& segment : request.path) target += '/' + encode(segment);
  char separator = '?';
  for (const auto& [name, value] : request.query) {
    target += std::exchange(separator, '&') + encode(name) + '=' + encode(value);
  }
  return target;
}

std::string write_head(std::string first_line, const HttpHeaders& headers,
                       std::optional<std::size_t> body_bytes) {
  std::string head = std::move(first_line) + "\r\n";
  for (const auto& [name, value] : headers) head += name + ": " + base::printable(value) + "\r\n";
  return head +
         (body_bytes ? fmt::format("content-length: {}\r\n", *body_bytes) : "transfer-encoding: chunked\r\n");
}

std::string as_chunk(std::string_view bytes) { return fmt::format("{:x}\r\n{}\r\n", bytes.size(), bytes); }

std::string serialize(const HttpResponse& response, const HttpRequest& to) {
  const std::string_view reason = http::obsolete_reason(http::int_to_status(response.status));
  std::string bytes = write_head(fmt::format("HTTP/1.1 {} {}", response.status, reason), response.headers,
                                 response.more ? std::nullopt : std::optional(response.body.size()));
  bytes += to.keep_alive ? "\r\n" : "connection: close\r\n\r\n";
  if (to.method == "HEAD" || response.body.empty()) return bytes;
  return bytes + (response.more ? as_chunk(response.body) : response.body);
}

}  // namespace

std::string_view HttpRequest::header(std::string_view name) const {
  const auto found = headers.find(name);
  return found == headers.end() ? std::string_view() : found->second;
}

base::Task<HttpRequest> read_request(Connection& connection) {
  co_await connection.await_request();
  Stream& stream = connection.stream();
  const auto parser = std::make_unique<http::request_parser<http::string_body>>();
  parser->header_limit(kLargestHeaderBytes);
  parser->body_limit(kLargestHttpBodyBytes);
  while (!parser->is_header_done()) {
    if (!feed(*parser, stream) && !parser->is_header_done()) {
      co_await connection.await_bytes(stream.received().size() + 1);
    }
  }
  if (parser->chunked()) throw BadHttp(411, "Send the body with a Content-Length, not in chunks.");
  HttpRequest request{.method = std::string(parser->get().method_string()),
                      .headers = headers_of(parser->get()),
                      .keep_alive = parser->keep_alive() && parser->get().version() == 11};
  read_target(parser->get().target(), request);
  if (base::to_lower(request.header("expect")) == "100-continue") {
    co_await connection.reply("HTTP/1.1 100 Continue\r\n\r\n");
  }
  const std::size_t size = parser->content_length().value_or(0);
  co_await connection.await_bytes(size);
  request.body = stream.received().substr(0, size);
  stream.consume(size);
  co_return request;
}

base::Task<> send_response(Connection& connection, const HttpResponse& response, const HttpRequest& to) {
  std::string bytes = serialize(response, to);
  co_await connection.reply(bytes);
  for (bool has_more = response.more && to.method != "HEAD"; has_more;) {
    const std::string part = co_await response.more();
    has_more = !part.empty();
    bytes = as_chunk(part);
    co_await connection.reply(bytes);
  }
}

base::Task<HttpResponse> exchange(Stream& stream, const HttpRequest& request, base::Deadline deadline) {
  const std::string first_line = fmt::format("{} {} HTTP/1.1", request.method, write_target(request));
  const std::string bytes =
      write_head(first_line, request.headers, request.body.size()) + "\r\n" + request.body;
  co_await stream.send(bytes, deadline);
  http::response_parser<http::string_body> parser;
  parser.body_limit(kLargestReplyBytes);
  try {
    while (!parser.is_done()) {
      if (stream.received().empty() || !feed(parser, stream)) co_await stream.receive(deadline);
    }
  } catch (const BadHttp&) {
    throw Disconnected("the reply is not HTTP");
  }
  HttpResponse response{static_cast<int>(parser.get().result_int()), headers_of(parser.get()),
                        std::move(parser.get().body())};
  co_return response;
}

}  // namespace net
