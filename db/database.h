#pragma once

#include <chrono>
#include <memory>
#include <string>
#include <vector>

#include "base/async/worker.h"
#include "db/connection.h"

namespace db {

/// A few connections to PostgreSQL, made when needed and made again after a failure. While the server
/// is out of reach, calls fail quickly. They throw Error.
class Database {
 public:
  struct Options {
    std::string url;
    /// The application_name. A node counts as alive while a connection bears its name.
    std::string node = "stsvend";
    std::size_t connections = 1;
    std::chrono::seconds timeout{10};
    /// For statements that reach a few rows by an index. A plan made while a table is small stays good.
    bool indexed_only = false;
  };

  explicit Database(Options options);

  const std::string& node() const { return options_.node; }
  std::chrono::seconds timeout() const { return options_.timeout; }

  /// One statement, which commits by itself. `sql` must be a literal.
  template <class... Values>
  base::Task<Rows> query(const char* sql, const Values&... values) {
    return run(Statement(sql, values...));
  }
  base::Task<Rows> run(Statement statement);

  /// The statements as one transaction, in one round trip. Gives a result for each.
  base::Task<std::vector<Rows>> commit(const std::vector<Statement>& statements);

  /// A connection for the caller alone, which does not come back to the pool.
  base::Task<std::unique_ptr<Connection>> connect();

 private:
  struct Idle {
    std::unique_ptr<Connection> connection;
    base::Deadline since;
  };

  base::Task<std::unique_ptr<Connection>> borrow(base::Deadline deadline);
  base::Task<> add_connection();
  void give_back(std::unique_ptr<Connection> connection);

  Options options_;
  std::vector<Idle> idle_;
  std::size_t lent_ = 0;
  bool is_connecting_ = false;
  std::string failure_;  ///< of the last attempt to connect, if it failed
  base::Deadline retry_at_;
  base::Event changed_;
  base::Worker dialler_;
};

}  // namespace db
