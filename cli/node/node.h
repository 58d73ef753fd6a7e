#pragma once

#include <functional>
#include <memory>

#include "base/async/task.h"
#include "config/settings.h"
#include "db/ledger/deadlines.h"
#include "server/services.h"

namespace server {
class ConsoleMeter;
}

namespace cli {

/// A running server: the one place where its parts are wired together.
class Node {
 public:
  /// Reads the certificate, opens any built-in emulator and takes the ports. Throws if it cannot.
  explicit Node(const config::Settings& settings, server::ConsoleMeter* meter = nullptr);
  ~Node();

  const server::Services& services() const;
  int port() const;
  std::optional<int> http_port() const;

  /// Readies the database, reads the modules, serves, and awaits `when_serving` if there is one. Then
  /// goes on until SIGTERM or SIGINT, and finishes the requests in flight. SIGHUP reloads the certificate.
  base::Task<> run(const std::function<base::Task<>()>& when_serving);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

/// To the database: the sum of the shares of a node's workloads.
inline constexpr int kMostConnections = 17;

db::Deadlines deadlines_of(const config::Settings& settings);

void configure_log(const config::Log& settings);

}  // namespace cli
