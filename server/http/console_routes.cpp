#include <algorithm>

#include "base/embedded.h"
#include "server/http/handlers.h"

namespace server {

base::EmbeddedFiles console_files();

namespace {

/// Trusted types with no policy: the browser refuses to parse any string as HTML or as script.
constexpr const char* kConsolePolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; "
    "trusted-types 'none'";

const char* media_type(std::string_view name) {
  if (name.ends_with(".js")) return "text/javascript; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  if (name.ends_with(".svg")) return "image/svg+xml";
  return "text/html; charset=utf-8";
}

Reply show_console_file(HttpCall& call) {
  const std::string name = call.variables.empty() ? "index.html" : call.variables.front();
  const base::EmbeddedFiles files = console_files();
  const auto file = std::ranges::find(files, name, &base::EmbeddedFile::name);
  if (file == files.end()) co_return error_response(404, "EParamRange", "The console has no such file.");
  net::HttpResponse response{.body = std::string(file->bytes)};
  response.headers["content-type"] = media_type(name);
  response.headers["content-security-policy"] = kConsolePolicy;
  response.headers["cross-origin-opener-policy"] = "same-origin";
  co_return response;
}

}  // namespace

Handlers console_handlers() {
  return {{"showConsole", show_console_file}, {"showConsoleFile", show_console_file}};
}

}  // namespace server
