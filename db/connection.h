#pragma once

#include <map>
#include <memory>

#include "base/async/loop.h"
#include "db/errors.h"
#include "db/values.h"

struct pg_conn;

namespace db {

/// A commit whose wait for the standbys is cancelled, as by a time-out, succeeds with only a warning. This
/// listens for that warning, and must stay in place while it does.
class StandbyWatch {
 public:
  void watch(pg_conn* connection);
  /// Throws Error if the warning has come since the last call.
  void require_confirmed();

 private:
  bool was_skipped_ = false;
};

/// One connection to PostgreSQL, on the event loop. For one coroutine at a time. Its calls throw Error.
class Connection {
 public:
  using Handle = std::unique_ptr<pg_conn, void (*)(pg_conn*)>;

  /// Throws if libpq cannot read the URL. The message does not repeat the URL, which may hold a password.
  static void check_url(const std::string& url);

  /// Connects, blocking, on any thread. If the URL lists several hosts, finds the one that takes writes.
  static Handle dial(const std::string& url, const std::string& application_name, bool needs_writes = true);

  explicit Connection(Handle handle);
  Connection(const Connection&) = delete;

  /// Runs one statement, which commits by itself.
  base::Task<Rows> run(const Statement& statement, base::Deadline deadline);

  /// Runs several statements, as one transaction unless they say otherwise. Returns the last one's rows.
  base::Task<Rows> run_script(const std::string& sql,
                              base::Deadline deadline = base::after(std::chrono::seconds(20)));

  /// Returns false once the connection has failed, or the server has hung up.
  bool is_usable(bool ask_the_socket);

  /// Makes the call that is under way fail, and the connection with it.
  void interrupt() { watch_.interrupt(); }

  /// The process at the other end, as it named itself. A pooler makes a number up.
  int claimed_backend() const;

 private:
  base::Task<Rows> run_prepared(const Statement& statement, base::Deadline deadline);
  base::Task<Rows> finish(int sent, base::Deadline deadline);
  base::Task<> wait(base::Watch::Until until, base::Deadline deadline);
  [[noreturn]] void lose(const std::string& cause);
  void check(const Rows& result);

  Handle handle_;
  base::Watch watch_;
  std::map<const char*, std::string> prepared_;
  int preparations_ = 0;
  bool has_stale_statement_ = false;
  bool lost_ = false;
  StandbyWatch standby_;
};

}  // namespace db
