#include "server/slips/slip.h"

#include <algorithm>
#include <utility>

#include "db/ledger/deadlines.h"
#include "server/meters/key_history.h"

namespace server {
namespace {

using db::IssuedChange;
using Certainty = db::IssuedChange::State;
using StepKind = Slip::Step::Kind;

/// Whether a later change takes the meter off the key of these tokens, and none brings it back.
bool is_left_behind(const sts::Issue& issue, const db::KeyHistory& history, const std::string& entry) {
  const sts::Meter& key = final_meter(issue);
  const auto last = std::find_if(history.rbegin(), history.rend(), [&](const IssuedChange& change) {
    return db::has_same_key(change.from(), key) || db::has_same_key(change.to(), key);
  });
  return last != history.rend() && last->entry > entry && !db::has_same_key(last->to(), key);
}

/// What the history says of the key change that comes with a slip's own tokens.
enum class OwnChange {
  kNew,
  kRepeated,  ///< the meter has probably had it
  kPassed,    ///< the meter has taken a later one, and this could only lead it astray
};

/// Also cuts the history short of that change.
OwnChange take_own_change(const sts::Issue& issue, db::KeyHistory& history, const std::string& entry) {
  auto own = std::ranges::find(history, entry, &IssuedChange::entry);
  bool is_repeated = own != history.end() && own->state != Certainty::kPending;
  if (own == history.end()) {
    const auto last = std::find_if(history.rbegin(), history.rend(),
                                   [&](const IssuedChange& change) { return change.entry < entry; });
    if (last == history.rend() || last->set.key_change != issue.key_change) return OwnChange::kNew;
    own = std::prev(last.base());
    is_repeated = true;
  }
  const bool is_passed = own->state == Certainty::kConfirmed &&
                         std::any_of(std::next(own), history.end(), [](const IssuedChange& later) {
                           return later.state == Certainty::kConfirmed;
                         });
  history.erase(own, history.end());
  if (is_passed) return OwnChange::kPassed;
  return is_repeated ? OwnChange::kRepeated : OwnChange::kNew;
}

/// The changes to `key` that the meter may not have had. Of those from one key, the latest will do.
db::KeyHistory changes_to_carry(db::KeyHistory history, const sts::Meter& key, db::Instant trusts_before) {
  for (IssuedChange& change : history) {
    if (change.state == Certainty::kPresumed && change.presumed_at >= trusts_before)
      change.state = Certainty::kPending;
  }
  const db::KeyHistory line = changes_leading_to(history, key);
  db::KeyHistory carried;
  for (auto change = line.begin(); change != line.end(); ++change) {
    const auto has_same_start = [&](const IssuedChange& later) {
      return later.is_from_ditk == change->is_from_ditk &&
             (later.is_from_ditk || db::has_same_key(later.from(), change->from()));
    };
    if (change->state == Certainty::kPending && std::none_of(std::next(change), line.end(), has_same_start))
      carried.push_back(*change);
  }
  return carried;
}

/// A meter that is on the key already has no need to leave it and come back.
bool is_detour(const IssuedChange& change, const sts::Meter& key) {
  return !change.is_from_ditk && db::has_same_key(change.from(), key) && !db::has_same_key(change.to(), key);
}

/// A set works whenever the meter is on its key. So after a change back, an old slip can undo what was
/// confirmed.
db::KeyHistory doubting_changes_back(db::KeyHistory history) {
  const auto confirmed = std::find_if(history.rbegin(), history.rend(), [](const IssuedChange& change) {
    return change.state == Certainty::kConfirmed;
  });
  if (confirmed == history.rend()) return history;
  const auto left = std::find_if(history.begin(), confirmed.base(), [&](const IssuedChange& change) {
    return is_detour(change, confirmed->to());
  });
  std::for_each(left, confirmed.base(), [](IssuedChange& change) { change.state = Certainty::kPending; });
  return history;
}

using Set = std::vector<sts::Token>;

class SlipWriter {
 public:
  explicit SlipWriter(const sts::Issue& issue) : issue_(issue) {}

  void say(StepKind kind) { steps_.push_back({kind, is_fallback_}); }

  /// Adds these sets, and then the credit or management token if there is one.
  void add_way(const std::vector<Set>& sets) {
    // IEC 62055-41 8.9: a meter holds one key at a time, and drops a set that is not complete after 3 to 10
    // minutes.
    if (!sets.empty() && !std::exchange(has_explained_, true)) {
      say(StepKind::kUnusedFirst);
      say(StepKind::kHowToEnter);
    }
    for (std::size_t at = 0; at < sets.size(); ++at)
      steps_.push_back({StepKind::kSet, is_fallback_, sets[at], at + 1, sets.size()});
    if (issue_.vend) steps_.push_back({StepKind::kToken, is_fallback_, {issue_.vend->token}});
  }

  void add_way_out(const std::vector<Set>& sets) {
    is_fallback_ = true;
    say(StepKind::kWayOut);
    add_way(sets);
  }

  std::vector<Slip::Step> take() { return std::move(steps_); }

 private:
  const sts::Issue& issue_;
  std::vector<Slip::Step> steps_;
  bool has_explained_ = false;
  bool is_fallback_ = false;
};

}  // namespace

Slip make_slip(const sts::Issue& issue, db::KeyHistory history, const Printing& printing) {
  if (printing.starts_from_ditk) history.clear();
  SlipWriter writer(issue);
  if (printing.is_for_help() && is_left_behind(issue, history, printing.entry))
    writer.say(StepKind::kMayBeDead);
  const OwnChange own =
      issue.key_change ? take_own_change(issue, history, printing.entry) : OwnChange::kPassed;
  Slip slip{.at = printing.sold_at,
            .meter = issue.meter.pan,
            .earlier = changes_to_carry(history, issue.meter, printing.trusts_before)};
  if (issue.vend) slip.transfer = issue.vend->transfer;
  const db::KeyHistory offered =
      printing.is_for_help()
          ? changes_to_carry(doubting_changes_back(history), issue.meter, printing.trusts_before)
          : slip.earlier;

  // The first way suits a meter that has had all that it was sent, since rejections lock some keypads.
  std::vector<Set> first_way;
  std::vector<Set> way_out;
  for (const IssuedChange& change : offered) {
    if (!is_detour(change, issue.meter)) way_out.push_back(change.set.key_change->tokens);
  }
  if (own == OwnChange::kNew || !issue.vend) first_way.push_back(issue.key_change->tokens);
  if (own != OwnChange::kPassed || !issue.vend) way_out.push_back(issue.key_change->tokens);

  writer.add_way(first_way);
  if (way_out != first_way) writer.add_way_out(way_out);
  slip.steps = writer.take();
  return slip;
}

Slip make_slip(const sts::MeterTest& test, base::UtcSecond at) {
  return {.at = at, .test = test, .steps = {{.tokens = {test.token()}}}};
}

base::UtcSecond Printing::time_of(const db::LedgerEntry& sale) {
  const base::UtcSecond dated = db::time_in_id(sale.id);
  return std::chrono::abs(dated - sale.at) < db::Deadlines::kSearchSlack ? dated : sale.at;
}

std::vector<sts::Issue> Slip::pending_sets() const {
  std::vector<sts::Issue> sets;
  for (const IssuedChange& change : earlier) {
    if (!change.is_from_ditk) sets.push_back(change.set);
  }
  return sets;
}

}  // namespace server
