#pragma once

#include "net/http_message.h"
#include "net/stream.h"

namespace net {

using BodySink = std::function<void(std::string_view)>;

/// Like exchange(), but for a body of any size: that of a success goes to `sink` as it comes, and is not
/// kept. Of the headers, only `connection` is kept. `patience` is for each part. Throws Disconnected, also if
/// the body is not whole.
base::Task<HttpResponse> download(Stream& stream, const HttpRequest& request, base::Clock::duration patience,
                                  const BodySink& sink);

}  // namespace net
