#pragma once

#include "db/connection_pool.h"

namespace db {

/// PostgreSQL, for one workload. Its calls throw Error.
class Database {
 public:
  struct Options {
    std::string url;
    /// The application_name. A node counts as alive only while a connection bears its name.
    std::string node = "stsvend";
    Workload workload;
  };

  explicit Database(const Options& options);
  /// Serves another workload, on the connections of `first`.
  Database(const Database& first, const Workload& workload) : pool_(first.pool_), share_{workload} {}
  Database(const Database&) = delete;

  const std::string& node() const { return pool_->application_name(); }
  std::chrono::seconds timeout() const { return share_.workload.timeout; }

  /// Runs one statement, which commits by itself. `sql` must be a literal, or a constant that lasts as long.
  template <class... Values>
  base::Task<Rows> query(const char* sql, const Values&... values) {
    return run(Statement(sql, values...));
  }

  /// A connection for the caller alone, which does not come back to the pool.
  base::Task<std::unique_ptr<Connection>> connect();

  /// Throws, naming the mend, if a pooler lets connections share a session. Changes no session's settings.
  base::Task<> require_own_sessions();

 private:
  base::Task<Rows> run(Statement statement);

  std::shared_ptr<ConnectionPool> pool_;
  ConnectionPool::Share share_;
};

}  // namespace db
