#pragma once

#include "net/http_message.h"
#include "net/listener.h"

// HTTP/1.1 over a connection.

namespace net {

/// Reads a client's next request. Throws BadHttp and Disconnected.
base::Task<HttpRequest> read_request(Connection& connection);
/// If `response.more` throws, the body lacks its last chunk, by which the client knows that it is not whole.
base::Task<> send_response(Connection& connection, HttpResponse response, const HttpRequest& to);

/// Sends a client's request, and reads the response. Throws Disconnected.
base::Task<HttpResponse> exchange(Stream& stream, const HttpRequest& request, base::Deadline deadline);

}  // namespace net
