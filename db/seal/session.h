#pragma once

#include <atomic>
#include <cstring>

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
  /// Like query(), but the rows come in binary, for cell().
  template <class... Values>
  Rows query_bytes(const std::string& sql, const Values&... values) {
    return run(Statement(sql.c_str(), values...), true);
  }
  void run_script(const std::string& sql);

  /// Makes the session only read, and see the database as it is now. Returns the name of that snapshot.
  std::string freeze();
  /// Like freeze(), but the session sees the snapshot that another session's freeze() named.
  void freeze_at(const std::string& snapshot);

  /// Starts a COPY of the query's rows. Read them all before any other call.
  void start_copy(const std::string& select);
  /// Returns the COPY's next row with its LF, good until the next call, or nothing after the last.
  std::optional<std::string_view> next_line();

 private:
  Rows run(const Statement& statement, bool in_binary);
  Rows finish(int sent);
  void wait(short events);
  [[noreturn]] void fail() const;

  Options options_;
  Connection::Handle handle_;
  std::unique_ptr<char, void (*)(void*)> line_;
  StandbyWatch standby_;
};

int row_count(const Rows& rows);
/// Returns the bytes of one cell, which are empty for NULL.
base::ByteView cell(const Rows& rows, int row, int column);

/// Reads hashes or ids. Bytes that are left over are dropped, which the tree or the chain of ids then shows.
template <class Item>
std::vector<Item> items_of(base::ByteView bytes) {
  std::vector<Item> items(bytes.size() / sizeof(Item));
  if (!items.empty()) std::memcpy(items.data(), bytes.data(), items.size() * sizeof(Item));
  return items;
}

}  // namespace db
