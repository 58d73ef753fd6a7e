#include "db/journal.h"

#include <algorithm>

#include "db/journal_statements.h"

namespace db {
namespace {

using namespace std::chrono_literals;

constexpr auto kPauseBetweenTries = 100ms;
/// settle() in the schema gives a request up after this long.
constexpr auto kLongestRequest = 2min;
/// open_requests() looks two minutes back for misses.
constexpr auto kLongestWaitToOpen = 100s;
constexpr auto kPromptOpening = 50ms;

}  // namespace

Journal::Journal(Database& database, Database& for_the_rest)
    : database_(database),
      for_the_rest_(for_the_rest),
      openings_([this](auto& batch) { return open_batch(batch); }),
      closings_([this](auto& batch) { return write_closings(database_, batch); }) {}

base::Task<> Journal::open(Opening& opening) {
  try {
    co_await openings_.add(opening);
  } catch (const Error& error) {
    if (error.kind() == Error::Kind::kUnknown) {
      tasks_.spawn(close_when_possible(opening.id, {.code = "EService", .detail = error.what()}));
    }
    throw;
  }
}

base::Task<> Journal::open_batch(std::vector<Opening*>& batch) {
  const base::Deadline began = base::Clock::now();
  if (std::ranges::any_of(batch, [&](const Opening* o) { return o->arrived < began - kLongestWaitToOpen; })) {
    throw Error(Error::Kind::kUnavailable, "The database is too busy.");
  }
  co_await write_openings(database_, batch);
  if (base::Clock::now() > began + kPromptOpening) co_await look_for_late_misses(batch);
}

/// open_requests() counts a request's age back from when the statement came, so it overlooks a miss from
/// while the statement was held up. Now that the requests are recorded, there can be no new one.
base::Task<> Journal::look_for_late_misses(const std::vector<Opening*>& batch) {
  Array message_ids;
  for (const Opening* opening : batch) message_ids.add(opening->message_id);
  Result misses;
  try {
    misses = co_await database_.query(R"(
      SELECT user_id, message_id, (extract(epoch FROM clock_timestamp() - max(at)) * 1e6)::bigint AS age_us
      FROM misses WHERE message_id = ANY ($1::text[]) GROUP BY 1, 2)",
                                      message_ids);
  } catch (const Error& error) {
    throw Error(Error::Kind::kUnknown, error.what());  // so that each request is closed
  }
  for (const Row& miss : misses.rows()) {
    const base::Deadline at_latest = base::Clock::now() - std::chrono::microseconds(miss.number("age_us"));
    for (Opening* opening : batch) {
      if (opening->verdict == Opening::Verdict::kOpen && opening->arrived < at_latest &&
          opening->user_id == miss.number("user_id") && opening->message_id == miss.text("message_id")) {
        opening->verdict = Opening::Verdict::kMissed;
      }
    }
  }
}

base::Task<bool> Journal::hand_over(const std::string& id, int attempt, const Ending& failure,
                                    const std::string& next_module) {
  try {
    const Result written = co_await for_the_rest_.query(
        R"(
      INSERT INTO handovers (request, attempt, module, outcome, detail, next_module)
      SELECT $1, $2, $3, $4, $5, $6 WHERE NOT EXISTS (SELECT FROM results WHERE request = $1)
      RETURNING attempt)",
        id, attempt, failure.module, to_string(failure.outcome), failure.detail, next_module);
    co_return !written.empty();
  } catch (const Error&) {
    co_return false;
  }
}

base::Task<bool> Journal::close(const std::string& id, const Ending& ending) {
  // Tokens have been paid for, so they are worth waiting for. A refusal is not.
  const base::Deadline deadline = base::after(ending.issue ? database_.timeout() : 0s);
  while (true) {
    try {
      Closing closing{id, ending};
      co_await closings_.add(closing);
      co_return closing.stands;
    } catch (const Error& error) {
      if (error.kind() == Error::Kind::kRejected || base::Clock::now() >= deadline) {
        const Ending withheld{Outcome::kWithheld, ending.module, "EService", error.what()};
        tasks_.spawn(close_when_possible(id, ending.outcome == Outcome::kIssued ? withheld : ending));
        throw;
      }
    }
    co_await base::sleep(kPauseBetweenTries);
  }
}

base::Task<> Journal::close_when_possible(std::string id, Ending ending) {
  const base::Deadline deadline = base::after(kLongestRequest);
  for (bool may_go_on = true; may_go_on && base::Clock::now() < deadline;) {
    may_go_on = co_await tasks_.rest(kPauseBetweenTries);
    try {
      Closing closing{id, ending};
      co_await closings_.add(closing);
      co_return;
    } catch (const Error& error) {
      if (error.kind() == Error::Kind::kRejected) throw;
    }
  }
}

base::Task<std::optional<Issued>> Journal::find(int user_id, const std::string& message_id, bool rule_out) {
  while (true) {
    const Result standing = co_await for_the_rest_.query(
        "SELECT CASE WHEN $3 THEN find_or_rule_out($1, $2) ELSE standing_request($1, $2) END AS id", user_id,
        message_id, rule_out);
    if (!standing.row().has("id")) co_return std::nullopt;
    const std::string id = standing.row().text("id");
    for (std::chrono::milliseconds pause = 1ms;; pause = std::min(pause * 2, kPauseBetweenTries)) {
      // Counting the repeat also makes this wait, as a reader would not, until the standbys have the row.
      const Result found = co_await for_the_rest_.query(R"(
        WITH given AS (UPDATE results SET repeats = repeats + (outcome = 'issued')::integer
                       WHERE request = $1 RETURNING *)
        SELECT q.call, q.arguments, given.*, CASE WHEN given.request IS NULL THEN settle($1, $1) END
        FROM requests q LEFT JOIN given ON true WHERE q.id = $1)",
                                                        id);
      if (found.empty()) break;
      if (std::optional<Ending> ending = read_ending(found.row())) {
        if (!ending->issue) break;
        co_return Issued{found.row().text("call"), found.row().text("arguments"), std::move(*ending->issue)};
      }
      co_await base::sleep(pause);
    }
  }
}

}  // namespace db
