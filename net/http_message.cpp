#include "net/http_message.h"

#include <utility>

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

constexpr std::size_t kLargestReplyBytes = std::size_t{256} << 20;

template <class Parser>
std::size_t put(Parser& parser, std::string_view bytes) {
  boost::system::error_code error;
  const std::size_t used = parser.put(boost::asio::buffer(bytes), error);
  if (error == http::error::header_limit) throw BadHttp(431, "The headers are larger than 8 KiB.");
  if (error == http::error::body_limit) throw BadHttp(413, "The body is larger than 2 MiB.");
  if (error && error != http::error::need_more) throw BadHttp(400, "This is not HTTP: " + error.message());
  return used;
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
    if (parameter.key.empty() && parameter.value.empty()) continue;  // as in "?" and "?a=1&"
    const boost::urls::encoding_opts form(true);
    const auto [first, is_new] =
        request.query.emplace(parameter.key.decode(form), parameter.value.decode(form));
    if (!is_new) request.repeated_parameter = first->first;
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

}  // namespace

std::string_view HttpRequest::header(std::string_view name) const {
  const auto found = headers.find(name);
  return found == headers.end() ? std::string_view() : found->second;
}

struct RequestParser::State {
  http::request_parser<http::string_body> parser;
};

RequestParser::RequestParser() : state_(std::make_unique<State>()) {
  state_->parser.header_limit(kLargestHttpHeadBytes);
  state_->parser.body_limit(kLargestHttpBodyBytes);
}

RequestParser::~RequestParser() = default;

std::size_t RequestParser::feed(std::string_view bytes) {
  // Beast would wait for the end of a chunk's first line, or of the trailers, however long.
  const bool is_in_chunks = has_head() && is_chunked();
  const std::size_t used = put(state_->parser, is_in_chunks ? bytes.substr(0, kLargestHttpHeadBytes) : bytes);
  if (is_in_chunks && used == 0 && bytes.size() >= kLargestHttpHeadBytes)
    throw BadHttp(431, "A chunk's heading, or the trailers, are larger than 8 KiB.");
  return used;
}

bool RequestParser::has_head() const { return state_->parser.is_header_done(); }

bool RequestParser::is_done() const { return state_->parser.is_done(); }

HttpRequest RequestParser::head() const {
  const auto& parser = state_->parser;
  HttpRequest request{.method = std::string(parser.get().method_string()),
                      .headers = headers_of(parser.get()),
                      .keep_alive = parser.keep_alive() && parser.get().version() == 11};
  const std::size_t codings = parser.get().count(http::field::transfer_encoding);
  if (codings > 1 || (codings == 1 && base::to_lower(request.header("transfer-encoding")) != "chunked"))
    throw BadHttp(400, "The only Transfer-Encoding that is taken is chunked.");
  read_target(parser.get().target(), request);
  return request;
}

bool RequestParser::is_chunked() const { return state_->parser.chunked(); }

std::size_t RequestParser::body_bytes() const {
  return state_->parser.content_length().value_or(state_->parser.get().body().size());
}

std::string RequestParser::take_body() { return std::move(state_->parser.get().body()); }

struct ResponseParser::State {
  http::response_parser<http::string_body> parser;
};

ResponseParser::ResponseParser() : state_(std::make_unique<State>()) {
  state_->parser.body_limit(kLargestReplyBytes);
}

ResponseParser::~ResponseParser() = default;

std::size_t ResponseParser::feed(std::string_view bytes) { return put(state_->parser, bytes); }

bool ResponseParser::is_done() const { return state_->parser.is_done(); }

HttpResponse ResponseParser::take() {
  auto& message = state_->parser.get();
  return {static_cast<int>(message.result_int()), headers_of(message), std::move(message.body())};
}

std::string serialize(const HttpRequest& request) {
  const std::string first_line = fmt::format("{} {} HTTP/1.1", request.method, write_target(request));
  return write_head(first_line, request.headers, request.body.size()) + "\r\n" + request.body;
}

std::string as_chunk(std::string_view bytes) { return fmt::format("{:x}\r\n{}\r\n", bytes.size(), bytes); }

std::string serialize(HttpResponse response, const HttpRequest& to) {
  const std::string_view reason = http::obsolete_reason(http::int_to_status(response.status));
  std::string bytes = write_head(fmt::format("HTTP/1.1 {} {}", response.status, reason), response.headers,
                                 response.more ? std::nullopt : std::optional(response.body.size()));
  bytes += to.keep_alive ? "\r\n" : "connection: close\r\n\r\n";
  if (to.method == "HEAD" || response.body.empty()) return bytes;
  if (response.more) return bytes + as_chunk(response.body);
  return std::move(response.body.insert(0, bytes));  // a large body is not copied, if it has room to spare
}

}  // namespace net
