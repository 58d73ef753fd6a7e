#include "net/http.h"

#include "base/text.h"

namespace net {
namespace {

static_assert(kLargestHttpHeadBytes <= Connection::kSmallRequestBytes);

/// Gives the parser what the stream holds. False if it needs more.
bool feed(auto& parser, Stream& stream) {
  const std::size_t used = parser.feed(stream.received());
  stream.consume(used);
  return parser.is_done() || (used > 0 && !stream.received().empty());
}

}  // namespace

base::Task<HttpRequest> read_request(Connection& connection) {
  co_await connection.await_request();
  Stream& stream = connection.stream();
  HeadParser parser;
  while (!parser.is_done()) {
    if (!feed(parser, stream)) co_await connection.await_bytes(stream.received().size() + 1);
  }
  HttpRequest request = parser.request();
  if (base::to_lower(request.header("expect")) == "100-continue") {
    co_await connection.reply("HTTP/1.1 100 Continue\r\n\r\n");
  }
  const std::size_t size = parser.body_bytes();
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
  const std::string bytes = serialize(request);
  co_await stream.send(bytes, deadline);
  ResponseParser parser;
  try {
    while (!parser.is_done()) {
      if (stream.received().empty() || !feed(parser, stream)) co_await stream.receive(deadline);
    }
  } catch (const BadHttp&) {
    throw Disconnected("the reply is not HTTP");
  }
  co_return parser.take();
}

}  // namespace net
