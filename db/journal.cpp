#include "db/journal.h"

#include <algorithm>

namespace db {
namespace {

using namespace std::chrono_literals;

constexpr auto kPauseBetweenTries = 100ms;
/// settle() in the schema gives a request up after this long.
constexpr auto kLongestRequest = 2min;
/// open_requests() looks two minutes back for misses.
constexpr auto kLongestWaitToOpen = 100s;

/// How ECacheMiss stays true of every request that a node had read. The fetch commits its miss, waits this
/// long, and looks again: so it finds a request that was recorded within this time of its arrival. A request
/// that took longer looks for the miss once it is recorded, so one of the two sees the other.
constexpr auto kPromptOpening = 50ms;

bool has_waited(const Openings& batch, base::Clock::duration longest) {
  const base::Deadline oldest = base::Clock::now() - longest;
  return std::ranges::any_of(batch, [&](const Opening* opening) { return opening->arrived < oldest; });
}

}  // namespace

Journal::Journal(Database& database, Database& for_the_rest)
    : database_(database),
      for_the_rest_(for_the_rest),
      steps_([this](auto& batch) { return commit_steps(batch); }),
      other_openings_([this](auto& batch) { return open_batch(batch); }) {}

base::Task<> Journal::open(Opening& opening) {
  try {
    Step step{.plain_opening = &opening};
    // A quick module has its tokens ready for the very next commit.
    if (opening.is_plain()) co_await steps_.add(step, base::Batcher<Step>::Resume::kBeforeNextBatch);
    if (!opening.verdict) co_await other_openings_.add(opening);
  } catch (const Error& error) {
    if (error.kind() == Error::Kind::kUnknown) {
      tasks_.spawn(close_when_possible(opening.id, {.code = "EService", .detail = error.what()}));
    }
    throw;
  }
}

base::Task<> Journal::commit_steps(const std::vector<Step*>& steps) {
  Openings openings;
  Closings closings;
  for (const Step* step : steps) {
    step->closing == nullptr ? openings.push_back(step->plain_opening) : closings.push_back(step->closing);
  }
  if (has_waited(openings, kPromptOpening)) {
    const Openings missed = co_await find_missed(database_, openings);
    // open_batch() refuses these without using a TID.
    if (!missed.empty() || has_waited(openings, kLongestWaitToOpen)) openings.clear();
  }
  const bool is_done = co_await commit_quickly(closings, openings);
  if (is_done) co_await refuse_late_if_missed(openings);
  if (!is_done && !closings.empty()) co_await write_closings(database_, closings);
}

/// False if nothing was written, and the two kinds should try by themselves.
base::Task<bool> Journal::commit_quickly(Closings& closings, Openings& plain_openings) {
  std::vector<Statement> statements;
  if (!closings.empty()) statements.push_back(insert_closings(closings));
  if (!plain_openings.empty()) statements.push_back(insert_plain_openings(database_.node(), plain_openings));
  try {
    const std::vector<Rows> results = co_await database_.commit(statements);
    if (!plain_openings.empty()) take_plain_verdicts(results.back(), plain_openings);
    co_return true;
  } catch (const Error& error) {
    // A claim that waits for a lock in vain must not cost others the tokens that they have paid for.
    const bool may_be_a_claim = error.kind() == Error::Kind::kUnavailable && statements.size() > 1;
    if (error.kind() != Error::Kind::kRejected && !may_be_a_claim) throw;
    co_return false;
  }
}

base::Task<> Journal::open_batch(const Openings& batch) {
  if (has_waited(batch, kLongestWaitToOpen))
    throw Error(Error::Kind::kUnavailable, "The database is too busy.");
  co_await write_openings(database_, batch);
  co_await refuse_late_if_missed(batch);
}

base::Task<> Journal::refuse_late_if_missed(const Openings& batch) {
  if (!has_waited(batch, kPromptOpening)) co_return;
  try {
    const Openings missed = co_await find_missed(database_, batch);
    for (Opening* opening : missed) {
      if (opening->verdict == Opening::Verdict::kOpen) opening->verdict = Opening::Verdict::kMissed;
    }
  } catch (const Error& error) {
    throw Error(Error::Kind::kUnknown, error.what());  // so that each request is closed
  }
}

base::Task<bool> Journal::hand_over(const std::string& id, int attempt, const Ending& failure,
                                    const std::string& next_module) {
  try {
    const Rows written = co_await for_the_rest_.query(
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

base::Task<bool> Journal::try_to_close(const std::string& id, const Ending& ending) {
  Closing closing{id, ending};
  Step step{.closing = &closing};
  co_await steps_.add(step);
  co_return closing.stands;
}

base::Task<bool> Journal::close(const std::string& id, const Ending& ending) {
  // Tokens have been paid for, so they are worth waiting for. A refusal is not.
  const base::Deadline deadline = base::after(ending.issue ? database_.timeout() : 0s);
  while (true) {
    try {
      co_return co_await try_to_close(id, ending);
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
      co_await try_to_close(id, ending);
      co_return;
    } catch (const Error& error) {
      if (error.kind() == Error::Kind::kRejected) throw;
    }
  }
}

base::Task<std::optional<std::string>> Journal::find_standing(int user_id, const std::string& message_id,
                                                              bool rule_out) {
  const Rows standing =
      co_await for_the_rest_.query("SELECT standing_request($1, $2) AS id", user_id, message_id);
  if (standing.first().has("id")) co_return standing.first().text("id");
  if (!rule_out) co_return std::nullopt;
  co_await for_the_rest_.query("INSERT INTO misses (user_id, message_id) VALUES ($1, $2)", user_id,
                               message_id);
  co_await base::sleep(kPromptOpening);
  co_return co_await find_standing(user_id, message_id, false);
}

base::Task<std::optional<Issued>> Journal::find(int user_id, const std::string& message_id, bool rule_out) {
  while (true) {
    const std::optional<std::string> id = co_await find_standing(user_id, message_id, rule_out);
    if (!id) co_return std::nullopt;
    for (std::chrono::milliseconds pause = 1ms;; pause = std::min(pause * 2, kPauseBetweenTries)) {
      // Counting the repeat also makes this wait, as a reader would not, until the standbys have the row.
      const Rows found = co_await for_the_rest_.query(R"(
        WITH given AS (UPDATE results SET repeats = repeats + (outcome = 'issued')::integer
                       WHERE request = $1 RETURNING *)
        SELECT q.call, q.arguments, given.*, CASE WHEN given.request IS NULL THEN settle($1, $1) END
        FROM requests q LEFT JOIN given ON true WHERE q.id = $1)",
                                                      id);
      if (found.empty()) break;
      if (std::optional<Ending> ending = read_ending(found.first())) {
        if (!ending->issue) break;
        co_return Issued{found.first().text("call"), found.first().text("arguments"),
                         std::move(*ending->issue)};
      }
      co_await base::sleep(pause);
    }
  }
}

}  // namespace db
