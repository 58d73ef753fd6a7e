#include "db/connection.h"

#include <array>

#include <fcntl.h>
#include <libpq-fe.h>
#include <poll.h>

#include "base/text.h"

namespace db {
namespace {

using Until = base::Watch::Until;

/// libpq's message on one line.
std::string last_error(const PGconn* connection) {
  std::vector<std::string> lines;
  for (const std::string_view line : base::split(base::trim(PQerrorMessage(connection)), '\n')) {
    lines.emplace_back(base::trim(line));
  }
  return base::printable(base::join(lines, " "));
}

std::string_view error_field(const Rows& result, int field) {
  const char* text = PQresultErrorField(result.get(), field);
  return text == nullptr ? "" : text;
}

/// The last two codes are our schema's own.
Error::Cause cause_of_state(std::string_view state) {
  if (state == "25006") return Error::Cause::kReadOnly;
  if (state == "53100") return Error::Cause::kFull;
  if (state == "57ST1") return Error::Cause::kClocks;
  return state == "57ST2" ? Error::Cause::kPooler : Error::Cause::kOther;
}

/// libpq gives no code for a failure to connect, so this goes by its words.
Error::Cause cause_of_refusal(std::string_view message) {
  const auto says = [&](std::string_view words) { return message.find(words) != std::string_view::npos; };
  if (says("read-only")) return Error::Cause::kReadOnly;
  if (says("too many") || says("connection slots")) return Error::Cause::kNoSlot;
  return Error::Cause::kNoAnswer;
}

}  // namespace

void StandbyWatch::watch(PGconn* connection) {
  const auto note = [](void* was_skipped, const PGresult* notice) {
    const char* source = PQresultErrorField(notice, PG_DIAG_SOURCE_FUNCTION);
    if (source != nullptr && std::string_view(source) == "SyncRepWaitForLSN")
      *static_cast<bool*>(was_skipped) = true;
  };
  PQsetNoticeReceiver(connection, note, &was_skipped_);
}

void StandbyWatch::require_confirmed() {
  if (!std::exchange(was_skipped_, false)) return;
  throw Error(Error::Kind::kUnknown, "No synchronous standby confirmed the commit.", Error::Cause::kStandby);
}

void Connection::check_url(const std::string& url) {
  PQconninfoOption* options = PQconninfoParse(url.c_str(), nullptr);
  if (options == nullptr) {
    throw Error(Error::Kind::kRejected,
                "The database URL is malformed. Write it as postgresql://user:password@host:5432/name, and "
                "percent-encode special characters in the password.");
  }
  PQconninfoFree(options);
}

Connection::Handle Connection::dial(const std::string& url, const std::string& application_name,
                                    bool needs_writes) {
  // The URL overrides what comes before it.
  constexpr std::array<const char*, 7> kNames{"connect_timeout",
                                              "target_session_attrs",
                                              "keepalives_idle",
                                              "dbname",
                                              "application_name",
                                              "client_encoding",
                                              nullptr};
  const std::array<const char*, 7> values{
      "3", needs_writes ? "read-write" : "any", "30", url.c_str(), application_name.c_str(), "UTF8", nullptr};
  Handle handle(PQconnectdbParams(kNames.data(), values.data(), 1), PQfinish);
  if (PQstatus(handle.get()) != CONNECTION_OK || PQsetnonblocking(handle.get(), 1) != 0) {
    const std::string message = last_error(handle.get());
    throw Error(Error::Kind::kUnavailable, "Cannot connect to the database: " + message,
                cause_of_refusal(message));
  }
  return handle;
}

// libpq closes its socket when it pleases, so the loop watches a copy.
Connection::Connection(Handle handle)
    : handle_(std::move(handle)), watch_(base::UniqueFd(fcntl(PQsocket(handle_.get()), F_DUPFD_CLOEXEC, 0))) {
  standby_.watch(handle_.get());
}

base::Task<Rows> Connection::run(const Statement& statement, base::Deadline deadline) {
  try {
    co_return co_await run_prepared(statement, deadline);
  } catch (const Error&) {
    if (!std::exchange(has_stale_statement_, false)) throw;
  }
  prepared_.erase(statement.sql);
  co_return co_await run_prepared(statement, deadline);
}

base::Task<Rows> Connection::run_prepared(const Statement& statement, base::Deadline deadline) {
  if (!prepared_.contains(statement.sql)) {
    const std::string name = "s" + std::to_string(preparations_++);
    co_await finish(PQsendPrepare(handle_.get(), name.c_str(), statement.sql, 0, nullptr), deadline);
    prepared_[statement.sql] = name;
  }
  const std::vector<const char*> values = statement.pointers();
  const int sent = PQsendQueryPrepared(handle_.get(), prepared_[statement.sql].c_str(),
                                       static_cast<int>(values.size()), values.data(), nullptr, nullptr, 0);
  co_return co_await finish(sent, deadline);
}

base::Task<Rows> Connection::run_script(const std::string& sql, base::Deadline deadline) {
  co_return co_await finish(PQsendQuery(handle_.get(), sql.c_str()), deadline);
}

int Connection::claimed_backend() const { return PQbackendPID(handle_.get()); }

bool Connection::is_usable(bool ask_the_socket) {
  pollfd socket{.fd = watch_.fd(), .events = POLLRDHUP};
  if (ask_the_socket && poll(&socket, 1, 0) != 0) lost_ = true;
  return !lost_ && PQtransactionStatus(handle_.get()) == PQTRANS_IDLE;
}

base::Task<Rows> Connection::finish(int sent, base::Deadline deadline) {
  standby_ = {};
  PGconn* connection = handle_.get();
  int unsent = sent == 1 ? PQflush(connection) : -1;
  for (; unsent > 0; unsent = PQflush(connection)) co_await wait(Until::kWritable, deadline);
  if (unsent < 0) lose(last_error(connection));

  // The commit comes after the rows, and is sure only when the server says that it is ready again.
  Rows last;
  while (true) {
    while (PQisBusy(connection) == 1) {
      co_await wait(Until::kReadable, deadline);
      if (PQconsumeInput(connection) != 1) lose(last_error(connection));
    }
    const Rows next(PQgetResult(connection));
    if (PQstatus(connection) != CONNECTION_OK) lose(last_error(connection));
    if (next.get() == nullptr) break;
    last = next;  // an error is always the last
  }
  standby_.require_confirmed();
  check(last);
  co_return last;
}

base::Task<> Connection::wait(Until until, base::Deadline deadline) {
  const bool ready = co_await watch_.wait(until, deadline);
  if (!ready) lose("it did not answer in time");
}

void Connection::lose(const std::string& cause) {
  lost_ = true;
  throw Error(Error::Kind::kUnknown, "The connection to the database failed: " + cause,
              Error::Cause::kNoAnswer);
}

void Connection::check(const Rows& result) {
  const ExecStatusType status = PQresultStatus(result.get());
  if (status == PGRES_TUPLES_OK || status == PGRES_COMMAND_OK) return;
  // Only the primary message: the detail can quote a row, and so a token.
  const std::string message = base::printable(error_field(result, PG_DIAG_MESSAGE_PRIMARY));
  if (error_field(result, PG_DIAG_SEVERITY_NONLOCALIZED) != "ERROR") lose(message);
  const std::string_view state = error_field(result, PG_DIAG_SQLSTATE);
  // A procedure commits by itself, so a time-out or a cancel may have come after its commit.
  if (state == "57014") throw Error(Error::Kind::kUnknown, "The database says: " + message);
  // A newer node's migration has added a column to what a prepared statement gives. Nothing of it has run.
  has_stale_statement_ = error_field(result, PG_DIAG_SOURCE_FUNCTION) == "RevalidateCachedQuery";
  lost_ = state == "25006";  // read-only: another host may be the primary now
  const bool may_pass =
      lost_ || state.starts_with("40") || state.starts_with("53") || state.starts_with("57");
  throw Error(may_pass ? Error::Kind::kUnavailable : Error::Kind::kRejected, "The database says: " + message,
              cause_of_state(state));
}

}  // namespace db
