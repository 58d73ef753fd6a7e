#include "db/ledger/readiness.h"

#include <algorithm>
#include <cassert>

#include <fmt/core.h>

namespace db {
namespace {

/// One row may fit in a page that a full disk already holds. So many do not.
constexpr int kTrialVendsWhenFull = 200;

}  // namespace

Trouble trouble_of(const Error& error) {
  switch (error.cause()) {
    case Error::Cause::kNoAnswer: return {"the database does not answer", error.what()};
    case Error::Cause::kReadOnly: return {"the database is read-only", error.what()};
    case Error::Cause::kFull: return {"the database's disk is full", error.what()};
    case Error::Cause::kNoSlot: return {"the database allows no more connections", error.what()};
    case Error::Cause::kStandby: return {"the database's synchronous standby is away", error.what()};
    case Error::Cause::kClocks: return {"the clocks of this node and the database disagree", error.what()};
    case Error::Cause::kPooler: return {"the database is behind a transaction pooler", error.what()};
    default: return {"the database cannot commit a vend", error.what()};
  }
}

std::string describe_skew(std::chrono::microseconds skew) {
  return fmt::format("this node's clock is {} s {} the database's",
                     std::chrono::round<std::chrono::seconds>(std::chrono::abs(skew)).count(),
                     skew.count() > 0 ? "ahead of" : "behind");
}

base::Task<Deadlines::Span> Readiness::probe() {
  // One lost connection proves nothing about the next.
  for (int tries_left = failure_ ? 1 : 2; tries_left > 0;) {
    try {
      co_await commit_once();
      break;
    } catch (const Error& error) {
      next_trial_at_ = base::Deadline();
      if (--tries_left > 0 && error.cause() == Error::Cause::kNoAnswer) continue;
      note_failure(error);
      break;
    }
  }
  co_return trouble_for_all() ? Deadlines::kProbePeriodInTrouble : Deadlines::kProbePeriod;
}

base::Task<> Readiness::commit_once() {
  const base::Deadline sent = clock_.steady();
  const std::uint64_t failures_before = failures_;
  int trial_vends = failure_ || sent >= next_trial_at_ ? 1 : 0;
  if (failure_ && failure_->cause() == Error::Cause::kFull) trial_vends = kTrialVendsWhenFull;
  const LedgerStore::Probe probe = co_await store_.probe(trial_vends);
  database_time_.note(probe.clock, sent, clock_.steady());
  heard_.push_back({sent, clock_.steady(), probe});
  while (heard_.size() > 1 && heard_[1].received + Deadlines::kLongestWaitToRecord < sent) heard_.pop_front();
  if (trial_vends > 0) next_trial_at_ = sent + Deadlines::kTrialPeriod;
  if (failures_ == failures_before) failure_.reset();
  proven_until_ = clock_.steady() + Deadlines::kLongestUnproven;
  publish();
}

std::optional<Trouble> Readiness::trouble_for_all() const {
  if (failure_) return trouble_of(*failure_);
  if (overdue_results_ > 0) return overdue_trouble_;
  if (clock_.steady() >= proven_until_)
    return Trouble{"the database does not answer", "No commit has succeeded lately."};
  const std::chrono::microseconds ahead = skew().value();
  if (std::chrono::abs(ahead) <= deadlines_.most_skew) return std::nullopt;
  return Trouble{
      describe_skew(ahead),
      "Set the one that is wrong. The setting limits.clock_skew_seconds is the most that is allowed."};
}

std::optional<Trouble> Readiness::trouble() const {
  if (std::optional<Trouble> for_all = trouble_for_all()) return for_all;
  const LedgerStore::Probe& latest = heard_.back().probe;
  if (latest.is_behind_sweep)
    return Trouble{"the database's clock has gone back",
                   "Selling resumes once the latest totals are taken back."};
  if (latest.horizon <= clock_.wall()) return std::nullopt;
  return Trouble{fmt::format("the database refuses TIDs before {}", base::to_iso(latest.horizon)),
                 "The used TIDs before then are not known, after a restore or a wrong clock. Selling resumes "
                 "at that time, as soon as they have been put back from the ledger, or after `stsvend ledger "
                 "fence --lift`."};
}

std::optional<std::chrono::microseconds> Readiness::skew() const {
  if (!database_time_.is_known()) return std::nullopt;
  return clock_.wall() - database_time_.at(clock_.steady());
}

EarlierMisses Readiness::misses_before(base::Deadline arrival) const {
  const auto heard = std::find_if(heard_.rbegin(), heard_.rend(),
                                  [&](const Heard& each) { return each.received <= arrival; });
  const Instant until = database_time_.earliest_at(arrival) - Deadlines::kMissMargin;
  if (heard == heard_.rend()) return {.until = until};
  const auto unheard = std::chrono::ceil<std::chrono::microseconds>(arrival - heard->sent);
  return {heard->probe.last_miss, until - unheard, until};
}

void Readiness::note_failure(const Error& error) {
  failure_ = error;
  ++failures_;
  publish();
}

void Readiness::add_overdue_result(const Error& error) {
  ++overdue_results_;
  overdue_trouble_ = trouble_of(error);
  publish();
}

void Readiness::remove_overdue_result() {
  assert(overdue_results_ > 0);
  --overdue_results_;
  publish();
}

void Readiness::publish() {
  stores_until_ = failure_ || overdue_results_ > 0 ? base::Deadline() : proven_until_;
}

}  // namespace db
