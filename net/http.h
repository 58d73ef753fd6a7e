#pragma once

#include "net/http_message.h"
#include "net/listener.h"

// HTTP/1.1 over a connection.

namespace net {

/// The server's side. Throws BadHttp and Disconnected.
base::Task<HttpRequest> read_request(Connection& connection);
/// If `more` throws, the body is left without its last chunk, by which the client knows it is not whole.
base::Task<> send_response(Connection& connection, const HttpResponse& response, const HttpRequest& to);

/// The client's side. Throws Disconnected.
base::Task<HttpResponse> exchange(Stream& stream, const HttpRequest& request, base::Deadline deadline);

}  // namespace net
