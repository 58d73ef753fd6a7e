#pragma once

#include <optional>

#include "config/settings.h"
#include "net/listener.h"

namespace server {

class ConsoleMeter;
struct Services;

/// A node's listeners, and their TLS files.
class Ports {
 public:
  /// Reads the files and takes the ports, or throws. `settings` must outlive this.
  explicit Ports(const config::Settings& settings);

  const net::TlsContext& tls() const { return tls_; }
  int thrift_port() const { return thrift_.port(); }
  std::optional<int> http_port() const { return http_ ? std::optional(http_->port()) : std::nullopt; }

  void start(const Services& services, ConsoleMeter* meter);
  /// Reads the TLS files again, and uses them unless they would let no client in. Logs which.
  void reload_tls();
  base::Task<> stop();

 private:
  const config::Settings& settings_;
  net::TlsContext tls_;
  net::TlsContext status_tls_;  ///< this context asks for no client's certificate
  net::Listener thrift_;
  std::optional<net::Listener> http_;
  std::optional<net::Listener> status_;
};

}  // namespace server
