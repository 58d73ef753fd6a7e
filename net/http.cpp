#include "net/http.h"

#include "base/text.h"

namespace net {
namespace {

static_assert(kLargestHttpHeadBytes <= Connection::kSmallRequestBytes);

/// Gives the parser what the stream holds. False if it can use none of it.
bool feed(auto& parser, Stream& stream) {
  const std::size_t used = stream.received().empty() ? 0 : parser.feed(stream.received());
  stream.consume(used);
  return used > 0;
}

base::Task<> await_first_chunk(Connection& connection) {
  try {
    co_await connection.await_bytes(1);
  } catch (const Disconnected&) {
    if (!connection.is_late()) throw;
    throw BadHttp(411, "No chunk of the body came. End it with an empty chunk, or give a Content-Length.");
  }
}

}  // namespace

base::Task<HttpRequest> read_request(Connection& connection) {
  co_await connection.await_request();
  Stream& stream = connection.stream();
  RequestParser parser;
  while (!parser.has_head()) {
    if (!feed(parser, stream)) co_await connection.await_bytes(stream.received().size() + 1);
  }
  HttpRequest request = parser.head();
  if (base::to_lower(request.header("expect")) == "100-continue") {
    co_await connection.reply("HTTP/1.1 100 Continue\r\n\r\n");
  }
  if (parser.is_chunked()) co_await await_first_chunk(connection);
  while (!parser.is_done()) {
    connection.hold_bytes(parser.body_bytes());
    if (!feed(parser, stream)) co_await connection.await_bytes(stream.received().size() + 1);
  }
  request.body = parser.take_body();
  co_return request;
}

base::Task<> send_response(Connection& connection, HttpResponse response, const HttpRequest& to) {
  const auto more = response.more;
  std::string bytes = serialize(std::move(response), to);
  co_await connection.reply(bytes);
  for (bool has_more = more && to.method != "HEAD"; has_more;) {
    bytes = co_await more();
    has_more = !bytes.empty();
    bytes = as_chunk(bytes);
    co_await connection.reply(bytes);
  }
}

base::Task<HttpResponse> exchange(Stream& stream, const HttpRequest& request, base::Deadline deadline) {
  const std::string bytes = serialize(request);
  co_await stream.send(bytes, deadline);
  ResponseParser parser;
  try {
    while (!parser.is_done()) {
      if (!feed(parser, stream)) co_await stream.receive(deadline);
    }
  } catch (const BadHttp&) {
    throw Disconnected("the reply is not HTTP");
  }
  co_return parser.take();
}

}  // namespace net
