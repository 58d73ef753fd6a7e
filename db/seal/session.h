#pragma once

#include <atomic>

#include "base/bytes.h"
#include "db/connection.h"

namespace db {

/// A connection whose calls block, for work that has a thread of its own. They throw Error. It writes values
/// in one way whatever the database's settings, and no object of a user's can stand in for a built-in one.
class BlockingSession {
 public:
  struct Options {
    std::string url;
    bool needs_writes = false;
    std::optional<std::chrono::seconds> longest_silence;
    const std::atomic<bool>* is_cancelled = nullptr;  ///< ends a wait from another thread
  };

  explicit BlockingSession(Options options);
  BlockingSession(const BlockingSession&) = delete;

  template <class... Values>
  Rows query(const std::string& sql, const Values&... values) {
    return run(Statement(sql.c_str(), values...), false);
  }
  /// The rows come in binary, for cell().
  template <class... Values>
  Rows query_bytes(const std::string& sql, const Values&... values) {
    return run(Statement(sql.c_str(), values...), true);
  }
  void run_script(const std::string& sql);

  /// From now on it only reads, and sees the database as it is at this moment. Returns a name for that.
  std::string freeze();
  /// The same, but it sees what the session that gave the name sees.
  void freeze_at(const std::string& snapshot);

  /// Starts a COPY of the query's rows. Read them all before any other call.
  void start_copy(const std::string& select);
  /// A row with its LF, good until the next call. Empty after the last.
  std::optional<std::string_view> next_line();

 private:
  Rows run(const Statement& statement, bool in_binary);
  Rows finish(int sent);
  void wait(short events);
  [[noreturn]] void fail() const;

  Options options_;
  Connection::Handle handle_;
  std::unique_ptr<char, void (*)(void*)> line_;
  bool standby_was_skipped_ = false;
};

int row_count(const Rows& rows);
/// Empty for NULL.
base::ByteView cell(const Rows& rows, int row, int column);

}  // namespace db
