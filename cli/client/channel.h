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
  ApiError(const std::string& code, const std::string& message);

  const std::string& code() const { return code_; }

 private:
  std::string code_;
};

/// Throws, saying what to check, if there is no server that can be trusted at that port.
base::Task<std::unique_ptr<net::Stream>> open_channel(const std::string& host, int port,
                                                      const net::TlsContext& tls);

/// The options of every client subcommand.
struct ClientOptions {
  void declare(Command command);
  config::ClientSettings settings() const { return config::ClientSettings::load(file); }

  std::filesystem::path file;
  bool json = false;
};

}  // namespace cli
