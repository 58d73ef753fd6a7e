#include "db/connection_pool.h"

#include <algorithm>

#include <fmt/format.h>

#include "base/log.h"

namespace db {
namespace {

using namespace std::chrono_literals;

constexpr auto kPauseAfterFailure = 100ms;
/// For how long after a failure to connect the workloads share what there is, before one asks for more.
constexpr auto kTimeToShare = 10s;
constexpr auto kLongestSetUp = 3s;
/// The server ends a session that has been idle for twice this, since its node may be gone behind a proxy.
constexpr auto kLongestIdle = 60s;

/// Ends with a row that gives the backend.
std::string session_settings(const Workload& workload, const std::vector<int>& abandoned) {
  // Our statements rely on READ COMMITTED, and a token may not leave before its commit is on disk.
  // The keep-alives let the server notice a node that has lost power.
  const bool is_indexed = workload.kind == Workload::Kind::kIndexed;
  const std::string settings = fmt::format(
      R"(
    SET TimeZone = UTC; SET DateStyle = ISO; SET client_min_messages = warning; SET jit = off;
    SET statement_timeout = '{}s'; SET idle_session_timeout = '{}s';
    SET default_transaction_isolation = 'read committed';
    SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
    SET plan_cache_mode = {}; SET enable_seqscan = {};
    SELECT set_config('synchronous_commit', CASE WHEN reset_val IN ('off', 'local') THEN 'on' ELSE reset_val END, false)
    FROM pg_settings WHERE name = 'synchronous_commit';)",
      workload.timeout.count(), 2 * kLongestIdle.count(),
      is_indexed ? "force_generic_plan" : "force_custom_plan", !is_indexed);
  // A backend that waits for a standby does not notice that its client has gone.
  const std::string clean_up = fmt::format(R"(
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE pid = ANY ('{{{}}}') AND pid <> pg_backend_pid() AND usename = session_user
      AND application_name = current_setting('application_name');)",
                                           fmt::join(abandoned, ","));
  return settings + (abandoned.empty() ? "" : clean_up) + "SELECT pg_backend_pid() AS backend";
}

}  // namespace

ConnectionPool::ConnectionPool(std::string url, std::string application_name)
    : url_(std::move(url)), application_name_(std::move(application_name)) {
  Connection::check_url(url_);
}

base::Task<std::unique_ptr<Connection>> ConnectionPool::dial() {
  auto blocking = [this] { return Connection::dial(url_, application_name_); };
  Connection::Handle handle = co_await dialler_.run(blocking);
  co_return std::make_unique<Connection>(std::move(handle));
}

base::Task<ConnectionPool::Session> ConnectionPool::borrow(Share& share) {
  const base::Deadline deadline = base::after(share.workload.timeout);
  while (base::Clock::now() < deadline) {
    const bool has_room = share.lent < share.workload.connections;
    if (std::optional<Session> session = has_room ? take_idle(share) : std::nullopt) {
      ++lent_;
      ++share.lent;
      if (share.workload.kind == Workload::Kind::kSlow) ++lent_to_slow_work_;
      bool is_ready = session->share == &share;
      if (!is_ready) is_ready = co_await prepare(*session, share);
      if (is_ready) co_return std::move(*session);
      give_back(share, std::move(*session));
      // The other doubtful ones would each take as long to fail.
      for (const Session& idle : idle_) abandon(idle);
      idle_.clear();
    } else if (has_room && !is_connecting_ && base::Clock::now() >= failed_at_ + kPauseAfterFailure) {
      co_await add_session(share);
    } else if (failure_ && lent_ == 0 && idle_.empty()) {
      // An attempt under way may be the one that succeeds, but may also take seconds to fail.
      bool has_changed = false;
      if (is_connecting_) has_changed = co_await changed_.wait(base::after(kPauseAfterFailure));
      if (!has_changed && failure_) throw Error(*failure_);
    } else {
      co_await changed_.wait(std::min(deadline, base::after(kPauseAfterFailure)));
    }
  }
  throw failure_.value_or(Error(Error::Kind::kUnavailable, "The database is too busy."));
}

std::optional<ConnectionPool::Session> ConnectionPool::take_idle(const Share& share) {
  const base::Deadline now = base::Clock::now();
  std::erase_if(idle_, [&](const Session& idle) { return now > idle.idle_since + kLongestIdle; });
  const bool is_short = failure_ && now < failed_at_ + kTimeToShare;
  if (is_short && share.workload.kind == Workload::Kind::kSlow &&
      lent_ + idle_.size() <= lent_to_slow_work_ + 1)
    return std::nullopt;
  while (!idle_.empty()) {
    auto found = std::ranges::find(idle_, &share, &Session::share);
    if (found == idle_.end()) found = std::ranges::find(idle_, nullptr, &Session::share);
    if (found == idle_.end() && !is_short) break;
    if (found == idle_.end()) found = idle_.begin();
    Session session = std::move(*found);
    idle_.erase(found);
    if (session.connection->is_usable(now > session.idle_since + 10ms)) return session;
  }
  return std::nullopt;
}

base::Task<> ConnectionPool::add_session(const Share& share) {
  is_connecting_ = true;
  try {
    Session session;
    session.connection = co_await dial();
    const bool is_ready = co_await prepare(session, share);
    if (!is_ready) {
      throw Error(Error::Kind::kUnavailable, "Cannot connect to the database: it did not answer in time.",
                  Error::Cause::kNoAnswer);
    }
    session.idle_since = base::Clock::now();
    idle_.push_back(std::move(session));
    if (std::exchange(failure_, std::nullopt)) base::log(base::LogLevel::kInfo, "the database is back");
  } catch (const std::exception& error) {
    const auto* known = dynamic_cast<const Error*>(&error);
    failure_ = known != nullptr ? *known : Error(Error::Kind::kUnavailable, error.what());
    failed_at_ = base::Clock::now();
  }
  is_connecting_ = false;
  changed_.notify_all();
}

base::Task<bool> ConnectionPool::prepare(Session& session, const Share& share) {
  const std::vector<int> to_end = abandoned_;
  const std::string script = session_settings(share.workload, to_end);
  try {
    const Rows answer = co_await session.connection->run_script(script, base::after(kLongestSetUp));
    session.backend = answer.first().integer("backend");
  } catch (const Error&) {
    session.connection.reset();
    abandon(session);
    co_return false;
  }
  session.share = &share;
  std::erase_if(abandoned_, [&](int backend) { return std::ranges::count(to_end, backend) > 0; });
  co_return true;
}

void ConnectionPool::give_back(Share& share, Session session) {
  --lent_;
  --share.lent;
  if (share.workload.kind == Workload::Kind::kSlow) --lent_to_slow_work_;
  if (session.connection && session.connection->is_usable(false)) {
    session.idle_since = base::Clock::now();
    idle_.push_back(std::move(session));
  } else if (session.connection) {
    abandon(session);
    for (Session& idle : idle_) idle.share = nullptr;  // whatever cut this one may have cut those
  }
  changed_.notify_all();
}

void ConnectionPool::abandon(const Session& session) {
  if (session.backend != 0) abandoned_.push_back(session.backend);
}

}  // namespace db
