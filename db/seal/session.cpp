#include "db/seal/session.h"

#include <libpq-fe.h>
#include <poll.h>

#include "base/text.h"

namespace db {
namespace {

constexpr int kPollMilliseconds = 50;

// A node's name is "stsvend" and a space. This connection must not make one look alive.
constexpr const char* kSessionName = "stsvend-seal";

constexpr const char* kSessionSettings = R"(
  SELECT pg_catalog.set_config('search_path', pg_catalog.concat('pg_catalog, ', coalesce(
           (SELECT relnamespace::pg_catalog.regnamespace::pg_catalog.text FROM pg_catalog.pg_class
            WHERE oid OPERATOR(pg_catalog.=) pg_catalog.to_regclass('migrations')), 'public')), false);
  SET timezone = 'UTC'; SET datestyle = 'ISO'; SET row_security = off; SET jit = off;
  SET intervalstyle = 'postgres'; SET quote_all_identifiers = off; SET standard_conforming_strings = on;
  SET bytea_output = 'hex'; SET extra_float_digits = 1;
  SET statement_timeout = 0; SET idle_in_transaction_session_timeout = 0; SET client_connection_check_interval = '1s';
  SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') IN ('off', 'local'))";

}  // namespace

BlockingSession::BlockingSession(Options options)
    : options_(std::move(options)),
      handle_(Connection::dial(options_.url, kSessionName, options_.needs_writes)),
      line_(nullptr, PQfreemem) {
  standby_.watch(handle_.get());
  run_script(kSessionSettings);
}

void BlockingSession::run_script(const std::string& sql) { finish(PQsendQuery(handle_.get(), sql.c_str())); }

Rows BlockingSession::run(const Statement& statement, bool in_binary) {
  const std::vector<const char*> values = statement.pointers();
  return finish(PQsendQueryParams(handle_.get(), statement.sql, static_cast<int>(values.size()), nullptr,
                                  values.data(), nullptr, nullptr, in_binary ? 1 : 0));
}

std::string BlockingSession::freeze() {
  run_script("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
  return query("SELECT pg_export_snapshot() AS name").first().text("name");
}

void BlockingSession::freeze_at(const std::string& snapshot) {
  if (snapshot.find_first_not_of("0123456789ABCDEF-") != std::string::npos)
    throw Error(Error::Kind::kRejected, "The database gave a snapshot a strange name.");
  run_script("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET TRANSACTION SNAPSHOT '" + snapshot + "'");
}

void BlockingSession::start_copy(const std::string& select) { run_script("COPY (" + select + ") TO STDOUT"); }

std::optional<std::string_view> BlockingSession::next_line() {
  while (true) {
    char* line = nullptr;
    const int size = PQgetCopyData(handle_.get(), &line, 1);
    line_.reset(line);
    if (size > 0) return std::string_view(line, static_cast<std::size_t>(size));
    if (size < 0) break;
    wait(POLLIN);
  }
  finish(1);
  return std::nullopt;
}

Rows BlockingSession::finish(int sent) {
  PGconn* connection = handle_.get();
  int unsent = sent == 1 ? PQflush(connection) : -1;
  for (; unsent > 0; unsent = PQflush(connection)) wait(POLLIN | POLLOUT);
  if (unsent < 0) fail();
  Rows last;
  while (true) {
    while (PQisBusy(connection) == 1) wait(POLLIN);
    const Rows next(PQgetResult(connection));
    if (next.get() == nullptr) break;
    if (PQresultStatus(next.get()) == PGRES_COPY_OUT) return {};
    last = next;
  }
  standby_.require_confirmed();
  const ExecStatusType status = PQresultStatus(last.get());
  if (status == PGRES_TUPLES_OK || status == PGRES_COMMAND_OK) return last;
  // Only the primary message: the detail can quote a row, and so a token.
  const char* message = PQresultErrorField(last.get(), PG_DIAG_MESSAGE_PRIMARY);
  if (message == nullptr) fail();
  throw Error(Error::Kind::kRejected, "The database says: " + base::printable(message));
}

void BlockingSession::wait(short events) {
  const base::Deadline deadline =
      options_.longest_silence ? base::after(*options_.longest_silence) : base::kNever;
  pollfd socket{.fd = PQsocket(handle_.get()), .events = events};
  if (socket.fd < 0) fail();
  do {
    if (options_.is_cancelled != nullptr && *options_.is_cancelled)
      throw Error(Error::Kind::kUnknown, "The work was cancelled.");
    if (base::Clock::now() > deadline)
      throw Error(Error::Kind::kUnknown, "The database did not answer in time.", Error::Cause::kNoAnswer);
  } while (poll(&socket, 1, kPollMilliseconds) <= 0);
  if (PQconsumeInput(handle_.get()) != 1) fail();
}

void BlockingSession::fail() const {
  const std::string_view cause = base::split(PQerrorMessage(handle_.get()), '\n').front();
  throw Error(Error::Kind::kUnknown, "The connection to the database failed: " + base::printable(cause),
              Error::Cause::kNoAnswer);
}

int row_count(const Rows& rows) { return PQntuples(rows.get()); }

base::ByteView cell(const Rows& rows, int row, int column) {
  const auto size = static_cast<std::size_t>(PQgetlength(rows.get(), row, column));
  return base::as_bytes({PQgetvalue(rows.get(), row, column), size});
}

}  // namespace db
