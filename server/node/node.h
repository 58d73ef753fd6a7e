#pragma once

#include <functional>
#include <memory>

#include "base/async/task.h"
#include "config/settings.h"
#include "db/ledger/deadlines.h"
#include "server/services.h"

namespace server {

class ConsoleMeter;
struct NodeParts;

/// A running server, from its start until it has stopped.
class Node {
 public:
  /// Makes the driver for a module. The program supplies it, since only the program links the emulator.
  using OpenModule = std::unique_ptr<hsm::SecurityModule> (*)(const config::Module& module);

  /// Reads the certificate, takes the ports and opens the modules. Throws if it cannot.
  Node(const config::Settings& settings, OpenModule open_module, ConsoleMeter* meter = nullptr);
  ~Node();

  const Services& services() const;
  int port() const;
  std::optional<int> http_port() const;

  /// Readies the database, reads the modules, serves, and awaits `when_serving` if there is one. Then
  /// goes on until SIGTERM or SIGINT, and finishes the requests in flight. SIGHUP reloads the certificate.
  base::Task<> run(const std::function<base::Task<>()>& when_serving);

 private:
  std::unique_ptr<NodeParts> parts_;
  ConsoleMeter* meter_;
};

/// The most connections that a node opens to the database: the sum of its workloads' shares.
inline constexpr int kMostConnections = 17;

db::Deadlines deadlines_of(const config::Settings& settings);

void configure_log(const config::Log& settings);

}  // namespace server
