#include "cli/client/channel.h"

#include <fmt/core.h>

#include "documents/unicode.h"

namespace cli {

ApiError::ApiError(const std::string& code, const std::string& message, int http_status)
    : std::runtime_error(documents::escaped(fmt::format("{} [{}]", message, code))),
      code_(code),
      http_status_(http_status) {}

base::Task<std::unique_ptr<net::Stream>> open_channel(const std::string& host, int port,
                                                      const net::TlsContext& tls) {
  try {
    co_return co_await net::Stream::connect(host, port, tls, base::after(std::chrono::seconds(15)));
  } catch (const net::Disconnected& error) {
    const bool is_about_trust = std::string_view(error.what()).find("certificate") != std::string_view::npos;
    throw CannotConnect(fmt::format(
        "Cannot connect to {} port {}: {}. {}", host, port, error.what(),
        is_about_trust ? "Check host and ca_file in the client file." : "Is the server running?"));
  }
}

config::ClientSettings ClientOptions::settings() const {
  config::ClientSettings loaded = config::ClientSettings::load(file);
  loaded.language = language;
  return loaded;
}

void ClientOptions::declare(Command command) {
  command.option("--client", "FILE", file,
                 "Where the server is and how to sign in [the file of `stsvend dev`]");
  command.json_flag(json);
}

}  // namespace cli
