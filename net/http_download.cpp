#include "net/http_download.h"

#include <limits>

#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>

namespace net {
namespace {

using DownloadParser = boost::beast::http::response_parser<boost::beast::http::string_body>;

constexpr std::size_t kLargestRefusalBytes = std::size_t{1} << 20;

/// Gives the parser what the stream holds. False if it can use none of it.
bool pass_on(Stream& stream, DownloadParser& parser, const BodySink& sink) {
  if (stream.received().empty()) return false;
  boost::system::error_code error;
  const std::size_t used = parser.put(boost::asio::buffer(stream.received()), error);
  stream.consume(used);
  std::string& body = parser.get().body();
  if (!body.empty() && parser.get().result_int() < 300) {
    sink(body);
    body.clear();
  }
  if ((error && error != boost::beast::http::error::need_more) || body.size() > kLargestRefusalBytes)
    throw Disconnected("the reply is not HTTP");
  return used > 0;
}

}  // namespace

base::Task<HttpResponse> download(Stream& stream, const HttpRequest& request, base::Clock::duration patience,
                                  const BodySink& sink) {
  const std::string bytes = serialize(request);
  co_await stream.send(bytes, base::after(patience));
  DownloadParser parser;
  parser.body_limit(std::numeric_limits<std::uint64_t>::max());
  while (!parser.is_done()) {
    if (!pass_on(stream, parser, sink)) co_await stream.receive(base::after(patience));
  }
  HttpResponse response{static_cast<int>(parser.get().result_int()), {}, std::move(parser.get().body())};
  if (!parser.keep_alive()) response.headers["connection"] = "close";
  co_return response;
}

}  // namespace net
