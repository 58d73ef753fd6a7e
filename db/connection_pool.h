#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/async/worker.h"
#include "db/connection.h"

namespace db {

/// One kind of work, and its share of a process's connections.
struct Workload {
  enum class Kind {
    kIndexed,  ///< reaches a few rows by an index, so a plan made while a table is small stays good
    kGeneral,
    kSlow,  ///< may run for minutes, so it never gets the last connection of a node
  };

  std::size_t connections = 1;
  std::chrono::seconds timeout{10};
  Kind kind = Kind::kGeneral;
};

/// A process's connections to PostgreSQL, made when needed and made again after a failure. Each workload
/// has its own while the server gives enough; if it gives only a few, they take turns. While the server is
/// out of reach, calls fail quickly. They throw Error.
class ConnectionPool {
 public:
  /// A workload's account. Must stay in place for as long as the pool lives.
  struct Share {
    Workload workload;
    std::size_t lent = 0;
  };

  struct Session {
    std::unique_ptr<Connection> connection;
    int backend = 0;               ///< PostgreSQL's process
    const Share* share = nullptr;  ///< whose settings it has; null if it may have been cut without a word
    base::Deadline idle_since;
  };

  ConnectionPool(std::string url, std::string application_name);

  const std::string& application_name() const { return application_name_; }

  base::Task<Session> borrow(Share& share);
  /// Takes a session back, even one whose connection has failed or has been moved out.
  void give_back(Share& share, Session session);

  /// A new connection on which nothing has been set, and of which the pool knows nothing.
  base::Task<std::unique_ptr<Connection>> dial();

 private:
  std::optional<Session> take_idle(const Share& share);
  base::Task<> add_session(const Share& share);
  base::Task<bool> prepare(Session& session, const Share& share);
  void abandon(const Session& session);

  std::string url_;
  std::string application_name_;
  std::vector<Session> idle_;
  std::size_t lent_ = 0;
  std::size_t lent_to_slow_work_ = 0;
  std::vector<int> abandoned_;  ///< backends that may still be waiting for a lock, a standby or us
  bool is_connecting_ = false;
  std::optional<Error> failure_;  ///< why the last attempt to connect failed, if it did
  base::Deadline failed_at_;
  base::Event changed_;
  base::Worker dialler_;
};

}  // namespace db
