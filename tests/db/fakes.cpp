#include "tests/db/fakes.h"

#include <algorithm>
#include <ranges>

#include <gtest/gtest.h>

namespace db {

base::Task<> FakeClock::sleep(base::Clock::duration wait) {
  elapsed += std::chrono::ceil<std::chrono::microseconds>(wait);
  return base::yield();
}

Fate Script::next() {
  if (first.empty()) return then;
  const Fate fate = first.front();
  first.pop_front();
  return fate;
}

base::Task<> FakeStore::commit(Script& script, const std::function<void()>& write) {
  const Fate fate = script.next();
  co_await clock_.sleep(std::chrono::microseconds(100));
  if (fate == Fate::kRejected) throw Error(Error::Kind::kRejected, "rejected");
  if (fate == Fate::kUnavailable) throw Error(Error::Kind::kUnavailable, "down", Error::Cause::kNoAnswer);
  if (fate == Fate::kReadOnly) throw Error(Error::Kind::kUnavailable, "read-only", Error::Cause::kReadOnly);
  if (fate == Fate::kHeldBefore) co_await released.wait();
  if (fate != Fate::kRequestLost) write();
  if (fate == Fate::kHeldAfter) co_await released.wait();
  if (fate == Fate::kRequestLost || fate == Fate::kReplyLost)
    throw Error(Error::Kind::kUnknown, "lost", Error::Cause::kNoAnswer);
}

void FakeStore::decide(Request& request) {
  const auto age = now() - request.sent_by_database;
  const EarlierMisses& earlier = request.earlier_misses;
  const auto miss = misses_.find(request.message_id);
  if (age > Deadlines::kMostIdAge || -age > Deadlines::kMostIdLead) {
    request.decision = Decision::kMisdated;
  } else if (request.safe_replay && find_latest(request.message_id)) {
    request.decision = Decision::kReplay;
  } else if (miss != misses_.end() && miss->second.first > earlier.last_serial &&
             (miss->second.second < earlier.from || miss->second.second > earlier.until)) {
    request.decision = Decision::kMissed;
    requests.push_back(request);
  } else {
    request.decision = Decision::kGoOn;
    request.minute = request.claim->earliest;
    while (!used_tids_.emplace(request.pan->number(), request.minute).second) ++request.minute;
    requests.push_back(request);
  }
}

base::Task<Instant> FakeStore::record_requests(std::vector<Request*> batch) {
  batch_sizes.push_back(batch.size());
  std::set<std::int64_t> meters;
  for (const Request* request : batch) {
    EXPECT_TRUE(meters.insert(request->pan->number()).second) << "two claims for one meter";
    if (request->message_id == rejected_message_id) throw Error(Error::Kind::kRejected, "rejected");
  }
  const std::function<void()> write = [&] {
    for (Request* request : batch) decide(*request);
  };
  co_await commit(request_commits, write);
  co_return now();
}

base::Task<> FakeStore::record_results(std::vector<ResultWrite*> batch, Instant /*expected*/) {
  const std::function<void()> write = [&] {
    for (ResultWrite* each : batch)
      each->stands =
          results.emplace(each->request.id, each->result).first->second.outcome == each->result.outcome;
  };
  co_await commit(result_commits, write);
}

base::Task<bool> FakeStore::record_failover(const Request& request, int /*attempt*/,
                                            const Result& /*failure*/, const std::string& /*next_module*/) {
  const std::function<void()> nothing = [] {};
  co_await commit(failover_commits, nothing);
  co_return !results.contains(request.id);
}

std::optional<std::string> FakeStore::find_latest(const std::string& message_id) const {
  for (const Request& request : requests | std::views::reverse) {
    const auto result = results.find(request.id);
    if (request.message_id == message_id && (result == results.end() || result->second.issue))
      return request.id;
  }
  return std::nullopt;
}

base::Task<std::optional<std::string>> FakeStore::latest(int /*user_id*/, const std::string& message_id) {
  co_await base::yield();
  co_return find_latest(message_id);
}

base::Task<std::optional<std::string>> FakeStore::rule_out(int /*user_id*/, const std::string& message_id,
                                                           Instant not_before, Instant /*node_time*/) {
  const std::function<void()> write = [&] {
    misses_[message_id] = {++last_miss_, std::max(now(), not_before)};
  };
  co_await commit(miss_commits, write);
  co_return find_latest(message_id);
}

base::Task<std::optional<LedgerEntry>> FakeStore::read(const std::string& id) {
  co_await base::yield();
  LedgerEntry entry{id};
  if (results.contains(id)) entry.result = results.at(id);
  co_return entry;
}

base::Task<bool> FakeStore::count_repeat(const std::string& id) {
  const std::function<void()> nothing = [] {};
  co_await commit(repeat_commits, nothing);
  co_return results.contains(id);
}

base::Task<> FakeStore::settle(const std::string& id, Instant /*node_time*/) {
  if (are_nodes_dead) results.emplace(id, Result{Outcome::kAbandoned});
  return base::yield();
}

base::Task<LedgerStore::Probe> FakeStore::probe(int trial_vends) {
  trials.push_back(trial_vends);
  const std::function<void()> nothing = [] {};
  co_await commit(probes, nothing);
  co_return Probe{now(), horizon, false, last_miss_};
}

std::vector<std::string> FakeStore::outcomes(const std::string& message_id) const {
  std::vector<std::string> words;
  for (const Request& request : requests) {
    if (request.message_id != message_id) continue;
    words.emplace_back(results.contains(request.id) ? to_string(results.at(request.id).outcome) : "pending");
  }
  return words;
}

}  // namespace db
