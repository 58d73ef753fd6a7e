#pragma once

#include <stdexcept>

#include "cli/command.h"
#include "config/client_settings.h"
#include "net/stream.h"

// What the Thrift and HTTP clients share.

namespace cli {

/// The server refused a call.
class ApiError : public std::runtime_error {
 public:
  ApiError(const std::string& code, const std::string& message, int http_status = 0);

  const std::string& code() const { return code_; }
  /// Whether the user's limit of calls a minute was all that stood in the way. Only the JSON API tells.
  bool is_rate_limit() const { return http_status_ == 429; }

 private:
  std::string code_;
  int http_status_;
};

/// No connection was made, so nothing was sent.
struct CannotConnect : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Throws CannotConnect, saying what to check, if there is no server that can be trusted at that port.
base::Task<std::unique_ptr<net::Stream>> open_channel(const std::string& host, int port,
                                                      const net::TlsContext& tls);

/// The options of every client subcommand.
struct ClientOptions {
  void declare(Command command);
  config::ClientSettings settings() const;

  std::filesystem::path file;
  bool json = false;
  std::string language;  ///< only a command that prints slips has this option
};

}  // namespace cli
