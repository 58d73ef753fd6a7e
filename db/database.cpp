#include "db/database.h"

#include <array>

namespace db {
namespace {

/// The client waits this much longer than the server's own time-out, whose outcome is known.
constexpr std::chrono::milliseconds kGrace{500};
constexpr int kTurnsOfPoolerTest = 18;

base::Task<int> backend_of(Connection& connection, base::Deadline deadline) {
  const std::string ask = "SELECT pg_backend_pid() AS backend";
  const Rows answer = co_await connection.run_script(ask, deadline);
  co_return answer.first().integer("backend");
}

}  // namespace

Database::Database(const Options& options)
    : pool_(std::make_shared<ConnectionPool>(options.url, options.node)), share_{options.workload} {}

base::Task<Rows> Database::run(Statement statement) {
  ConnectionPool::Session session = co_await pool_->borrow(share_);
  base::Expected<Rows> rows =
      co_await base::catching(session.connection->run(statement, base::after(timeout() + kGrace)));
  pool_->give_back(share_, std::move(session));
  co_return rows.take();
}

base::Task<std::unique_ptr<Connection>> Database::connect() {
  ConnectionPool::Session session = co_await pool_->borrow(share_);
  std::unique_ptr<Connection> connection = std::move(session.connection);
  pool_->give_back(share_, std::move(session));
  co_return connection;
}

base::Task<> Database::require_own_sessions() {
  std::array<std::unique_ptr<Connection>, 2> clients;
  std::array<int, 2> backends{};
  clients[0] = co_await pool_->dial();
  backends[0] = co_await backend_of(*clients[0], base::after(timeout()));
  if (backends[0] == clients[0]->claimed_backend()) co_return;

  // There is a pooler. In session mode, two clients each keep a backend of their own.
  clients[1] = co_await pool_->dial();
  backends[1] = co_await backend_of(*clients[1], base::after(timeout()));
  bool is_shared = backends[0] == backends[1];
  for (int turn = 0; turn < kTurnsOfPoolerTest && !is_shared; ++turn) {
    // Not in strict turn, or a pooler that deals two backends in turn would give each client the same one.
    const std::size_t client = turn % 3 == 0 ? 1 : 0;
    const int backend = co_await backend_of(*clients[client], base::after(timeout()));
    is_shared = backend != backends[client];
  }
  if (!is_shared) co_return;
  throw Error(
      Error::Kind::kRejected,
      "The database URL leads to a transaction pooler, such as PgBouncer with pool_mode = transaction. "
      "It drops the session settings that keep tokens durable. Connect to PostgreSQL itself, or use "
      "pool_mode = session.",
      Error::Cause::kPooler);
}

}  // namespace db
