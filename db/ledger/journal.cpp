#include "db/ledger/journal.h"

#include <algorithm>
#include <cassert>

#include "sts/refusal.h"

namespace db {
namespace {

/// The database decides a request by what it has committed, so it must not depend on another in its batch.
bool depends_on_one_of(const Request& request, const std::vector<Request*>& earlier) {
  return std::ranges::any_of(earlier, [&](const Request* other) {
    return (request.claim && other->claim && other->pan == request.pan) ||
           (!request.reference.empty() && other->reference == request.reference &&
            other->pan == request.pan) ||
           (request.safe_replay && other->user_id == request.user_id &&
            other->message_id == request.message_id);
  });
}

bool must_be_sent(const Request& request) {
  return request.decision == Decision::kPutOff || request.decision == Decision::kMisdated;
}

}  // namespace

Journal::Journal(LedgerStore& store, Readiness& readiness, Clock& clock, const Deadlines& deadlines,
                 std::size_t lanes, Vouch vouch)
    : store_(store),
      readiness_(readiness),
      clock_(clock),
      deadlines_(deadlines),
      vouch_(std::move(vouch)),
      requests_([this](auto& batch) { return commit_batch<Request>(batch); }, {lanes}),
      results_([this](auto& batch) { return commit_batch<ResultWrite>(batch); }, {lanes}) {}

/// If the database rejects a batch, each item is tried alone, so that only the one at fault fails.
template <class Item>
base::Task<> Journal::commit_batch(const std::vector<Slot<Item>*>& batch) {
  std::vector<Item*> items;
  items.reserve(batch.size());
  for (Slot<Item>* slot : batch) items.push_back(&slot->item);
  try {
    co_return co_await commit(items);
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::kRejected || batch.size() == 1) throw;
  }
  std::exception_ptr lost;  // once the database is, the rest would each wait for their time-out
  for (Slot<Item>* slot : batch) {
    items = {&slot->item};
    slot->error = lost;
    try {
      if (!lost) co_await commit(items);
    } catch (const Error& error) {
      slot->error = std::current_exception();
      if (error.kind() != Error::Kind::kRejected)
        lost = std::make_exception_ptr(Error(Error::Kind::kUnavailable, error.what()));
    } catch (const sts::Refusal&) {
      slot->error = std::current_exception();
    }
  }
}

void Journal::require_ready() const {
  if (const std::optional<Trouble> trouble = readiness_.trouble_for_all()) {
    throw sts::Refusal(sts::Fault::kService,
                       "This node cannot sell, because {}. Try again soon, or on another node.",
                       trouble->cause);
  }
}

base::Task<> Journal::begin(Request& request) {
  const base::Deadline deadline = clock_.steady() + deadlines_.statement;
  for (int misdatings = 0; must_be_sent(request);) {
    // The database's clock has just jumped. Its answer has corrected the estimate, but a sweep that it left
    // in the future takes a moment to be rewound.
    if (request.decision == Decision::kMisdated && ++misdatings > 1)
      co_await clock_.sleep(Deadlines::kPauseBetweenTries);
    require_ready();
    if (clock_.steady() > std::min(deadline, request.arrived + Deadlines::kLongestWaitToRecord))
      throw Error(Error::Kind::kUnavailable, "The database is too busy, or its clock keeps jumping.");
    Slot<Request> slot{request};
    try {
      co_await requests_.add(slot);
      if (slot.error) std::rethrow_exception(slot.error);
    } catch (const Error& error) {
      if (error.is_lasting()) readiness_.note_failure(error);
      // It may be in the ledger, or may yet get there. Either way its result is that nothing was made.
      if (error.kind() == Error::Kind::kUnknown && !request.id.empty())
        overdue_results_.spawn(save_when_possible(request, {.code = "EService", .detail = error.what()}));
      throw;
    }
  }
}

base::Task<> Journal::commit(const std::vector<Request*>& batch) {
  for (Request* request : batch) request->id.clear();
  require_ready();
  DatabaseTime& time = readiness_.database_time();
  const base::Deadline sent = clock_.steady();
  std::vector<Request*> to_send;
  to_send.reserve(batch.size());
  for (Request* request : batch) {
    request->decision = Decision::kPutOff;
    if (sent > request->arrived + Deadlines::kLongestWaitToRecord || depends_on_one_of(*request, to_send))
      continue;
    request->earlier_misses = readiness_.misses_before(request->arrived);
    request->sent = sent;
    request->sent_by_database = time.at(sent);
    request->id = new_request_id(request->sent_by_database);
    if (vouch_) request->id = vouch_(*request);
    to_send.push_back(request);
  }
  if (to_send.empty()) co_return;
  const Instant reading = co_await store_.record_requests(std::move(to_send));
  time.note(reading, sent, clock_.steady());
}

bool Journal::may_ask_module(const Request& request) const {
  assert(request.decision == Decision::kGoOn);
  return readiness_.can_store_results() && clock_.steady() < request.sent + deadlines_.longest_request();
}

base::Task<bool> Journal::fail_over(const Request& request, int attempt, const Result& failure,
                                    const std::string& next_module) {
  try {
    co_return co_await store_.record_failover(request, attempt, failure, next_module);
  } catch (const Error&) {
    co_return false;
  }
}

base::Task<bool> Journal::finish(const Request& request, const Result& result) {
  assert(!request.is_answered_by_another() && !must_be_sent(request));
  assert(request.decision == Decision::kGoOn || request.keeps_refusal);
  assert((result.outcome == Outcome::kIssued) == (result.issue || result.meter_test));
  assert(result.outcome != Outcome::kIssued || request.decision == Decision::kGoOn);
  // Tokens have been paid for, so they are worth waiting for. A refusal is not.
  const base::Deadline deadline = clock_.steady() + (result.issue ? deadlines_.statement : Deadlines::Span());
  for (int tries = 1;; ++tries) {
    try {
      co_return co_await save(request, result);
    } catch (const Error& error) {
      if (tries > 1 || error.cause() != Error::Cause::kNoAnswer) readiness_.note_failure(error);
      // A silent connection uses all of the time, and says nothing about the next.
      const bool is_owed_a_try = result.issue && tries == 1 && error.cause() == Error::Cause::kNoAnswer;
      if (error.kind() == Error::Kind::kRejected || (clock_.steady() >= deadline && !is_owed_a_try)) {
        const Result withheld{Outcome::kWithheld, result.module, "EService", error.what()};
        overdue_results_.spawn(
            save_when_possible(request, result.outcome == Outcome::kIssued ? withheld : result));
        throw;
      }
    }
    co_await clock_.sleep(Deadlines::kPauseBetweenTries);
  }
}

base::Task<bool> Journal::save(const Request& request, const Result& result) {
  ResultWrite write{request, result};
  Slot<ResultWrite> slot{write};
  co_await results_.add(slot);
  if (slot.error) std::rethrow_exception(slot.error);
  if (write.is_outdated) throw OutdatedTokens();
  co_return write.stands;
}

base::Task<> Journal::commit(const std::vector<ResultWrite*>& batch) {
  const Request& first = batch.front()->request;
  const auto since = std::chrono::floor<std::chrono::microseconds>(clock_.steady() - first.sent);
  return store_.record_results(batch, first.sent_by_database + since);
}

/// Goes on until any node would give the request up. If the first try fails, the node is not ready meanwhile.
base::Task<> Journal::save_when_possible(Request request, Result result) {
  const base::Deadline deadline = request.sent + deadlines_.longest_request();
  bool is_overdue = false;
  do {
    co_await clock_.sleep(Deadlines::kPauseBetweenTries);
    try {
      co_await save(request, result);
      break;
    } catch (const Error& error) {
      if (!std::exchange(is_overdue, true)) readiness_.add_overdue_result(error);
    }
  } while (!overdue_results_.is_ending() && clock_.steady() < deadline);
  if (is_overdue) readiness_.remove_overdue_result();
}

base::Task<std::optional<LedgerEntry>> Journal::find(int user_id, const std::string& message_id) {
  while (true) {
    const std::optional<std::string> id = co_await store_.latest(user_id, message_id);
    if (!id) co_return std::nullopt;
    std::optional<LedgerEntry> entry = co_await await_result(*id);
    if (!entry || !entry->result->issue) continue;
    const bool is_durable = co_await confirm(*entry);
    if (is_durable) co_return entry;
  }
}

base::Task<std::optional<Journal::Referenced>> Journal::find(const sts::MeterPan& pan,
                                                             const std::string& reference) {
  for (std::optional<std::string> missing;;) {
    const std::optional<std::string> id = co_await store_.holder_of(pan, reference);
    if (!id) co_return std::nullopt;
    // The reference of a request without tokens goes when that is pruned, so one that stays was issued.
    if (id->empty() || id == missing) co_return Referenced();
    std::optional<LedgerEntry> entry = co_await await_result(*id);
    if (entry && entry->result->issue) co_return Referenced{std::move(entry)};
    if (!entry) missing = id;
  }
}

base::Task<std::optional<LedgerEntry>> Journal::find_or_rule_out(int user_id, const std::string& message_id) {
  while (true) {
    std::optional<LedgerEntry> entry = co_await find(user_id, message_id);
    if (entry) co_return entry;
    const DatabaseTime& time = readiness_.database_time();
    const Instant not_before = time.is_known() ? time.at(clock_.steady()) : Instant();
    const std::optional<std::string> late =
        co_await store_.rule_out(user_id, message_id, not_before, clock_.wall());
    if (late) continue;
    co_await clock_.sleep(Deadlines::kMissPause);
    co_return std::nullopt;
  }
}

base::Task<> Journal::look_for_earlier(Request& request) {
  if (request.pan && !request.reference.empty()) {
    const std::optional<std::string> id = co_await store_.holder_of(*request.pan, request.reference);
    if (id) request.decision = Decision::kReferenced;
  }
  if (request.safe_replay) {
    const std::optional<std::string> id = co_await store_.latest(request.user_id, request.message_id);
    if (id) request.decision = Decision::kReplay;
  }
}

/// Empty if the request is not there.
base::Task<std::optional<LedgerEntry>> Journal::await_result(const std::string& id) {
  for (Deadlines::Span pause{1};; pause = std::min(pause * 2, Deadlines::kPauseBetweenTries)) {
    std::optional<LedgerEntry> entry = co_await store_.read(id);
    if (!entry || entry->result) co_return entry;
    co_await store_.settle(id, clock_.wall());
    co_await clock_.sleep(pause);
  }
}

base::Task<> Journal::stop() {
  co_await overdue_results_.join();
  co_await requests_.stop();
  co_await results_.stop();
}

}  // namespace db
