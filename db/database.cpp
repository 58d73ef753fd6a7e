#include "db/database.h"

#include <fmt/core.h>

#include "base/log.h"

namespace db {
namespace {

using namespace std::chrono_literals;

constexpr auto kPauseAfterFailure = 100ms;

std::string session_settings(const Database::Options& options) {
  // Our statements rely on READ COMMITTED, and a token may not leave before its commit is on disk.
  // The keep-alives let the server notice a node that has lost power.
  return fmt::format(R"(
    SET TimeZone = UTC; SET DateStyle = ISO; SET jit = off; SET statement_timeout = '{}s';
    SET default_transaction_isolation = 'read committed';
    SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
    SET plan_cache_mode = {}; SET enable_seqscan = {};
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') IN ('off', 'local'))",
                     options.timeout.count(),
                     options.indexed_only ? "force_generic_plan" : "force_custom_plan",
                     !options.indexed_only);
}

}  // namespace

Database::Database(Options options) : options_(std::move(options)) { Connection::check_url(options_.url); }

base::Task<std::unique_ptr<Connection>> Database::connect() {
  auto dial = [this] { return Connection::dial(options_.url, options_.node); };
  Connection::Handle handle = co_await dialler_.run(dial);
  auto connection = std::make_unique<Connection>(std::move(handle));
  const std::string settings = session_settings(options_);
  co_await connection->run_script(settings, base::after(options_.timeout));
  co_return connection;
}

base::Task<Rows> Database::run(Statement statement) {
  std::vector<Statement> one;
  one.push_back(std::move(statement));
  const std::vector<Rows> results = co_await commit(one);
  co_return results.front();
}

base::Task<std::vector<Rows>> Database::commit(const std::vector<Statement>& statements) {
  std::unique_ptr<Connection> connection = co_await borrow(base::after(options_.timeout));
  // A little after the server's own time-out, whose outcome is known.
  base::Expected<std::vector<Rows>> ended =
      co_await base::catching(connection->commit(statements, base::after(options_.timeout + 500ms)));
  give_back(std::move(connection));
  co_return ended.take();
}

base::Task<std::unique_ptr<Connection>> Database::borrow(base::Deadline deadline) {
  while (true) {
    while (!idle_.empty()) {
      Idle idle = std::move(idle_.back());
      idle_.pop_back();
      if (!idle.connection->is_usable(base::Clock::now() > idle.since + 10ms)) continue;
      ++lent_;
      co_return std::move(idle.connection);
    }
    const bool is_down = !failure_.empty() && lent_ == 0;
    if (!is_connecting_ && lent_ < options_.connections && base::Clock::now() >= retry_at_) {
      co_await add_connection();
      continue;
    }
    // An attempt under way may be the one that succeeds, but may also take seconds to fail.
    if (is_down && !is_connecting_) throw Error(Error::Kind::kUnavailable, failure_);
    const base::Deadline until = is_down ? base::after(kPauseAfterFailure) : deadline;
    const bool changed = co_await changed_.wait(until);
    if (!changed) throw Error(Error::Kind::kUnavailable, is_down ? failure_ : "The database is too busy.");
  }
}

base::Task<> Database::add_connection() {
  is_connecting_ = true;
  try {
    std::unique_ptr<Connection> connection = co_await connect();
    idle_.push_back({std::move(connection), base::Clock::now()});
    if (!std::exchange(failure_, "").empty()) base::log(base::LogLevel::kInfo, "the database is back");
  } catch (const std::exception& error) {
    failure_ = error.what();
    retry_at_ = base::after(kPauseAfterFailure);
  }
  is_connecting_ = false;
  changed_.notify_all();
}

void Database::give_back(std::unique_ptr<Connection> connection) {
  --lent_;
  if (connection->is_usable(false)) {
    idle_.push_back({std::move(connection), base::Clock::now()});
  } else {
    idle_.clear();  // whatever cut this one may have cut those without a word
  }
  changed_.notify_all();
}

}  // namespace db
