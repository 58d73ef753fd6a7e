#include "server/meters/key_history.h"

#include <algorithm>
#include <ranges>

#include "server/vending/by_record.h"

namespace server {
namespace {

using db::IssuedChange;
using ChangeState = db::IssuedChange::State;

bool starts_from(const IssuedChange& change, const sts::Meter& key) {
  return !change.is_from_ditk && db::has_same_key(change.from(), key);
}

bool any_starts_from(const db::KeyHistory& changes, const sts::Meter& key) {
  return std::ranges::any_of(changes, [&](const IssuedChange& change) { return starts_from(change, key); });
}

/// The latest change that is off the way to `key` and passes the test. One that the meter is known to have
/// passed by, since it has taken a later change on the way, does not count.
const IssuedChange* latest_off_the_way(const db::KeyHistory& history, const sts::Meter& key, auto passes) {
  const db::KeyHistory line = changes_leading_to(history, key);
  for (const IssuedChange& change : history | std::views::reverse) {
    if (!has_entry(line, change.entry)) {
      if (passes(change, line)) return &change;
    } else if (change.state != ChangeState::kPending) {
      break;
    }
  }
  return nullptr;
}

}  // namespace

db::KeyHistory changes_leading_to(const db::KeyHistory& history, const sts::Meter& key) {
  db::KeyHistory line;
  for (const IssuedChange& change : history | std::views::reverse) {
    // How sure the least sure way on from it is. Empty if there is none.
    std::optional<ChangeState> onward;
    if (db::has_same_key(change.to(), key)) onward = ChangeState::kPending;
    for (const IssuedChange& later : line) {
      if (starts_from(later, change.to())) onward = std::min(later.state, onward.value_or(later.state));
    }
    if (!onward) continue;
    line.push_back(change);
    line.back().state = std::max(change.state, *onward);
  }
  std::ranges::reverse(line);
  return line;
}

bool has_entry(const db::KeyHistory& changes, const std::string& entry) {
  return std::ranges::count(changes, entry, &IssuedChange::entry) > 0;
}

bool is_any_pending(const db::KeyHistory& changes) {
  return std::ranges::any_of(changes, [](const IssuedChange& change) {
    return change.state == ChangeState::kPending && !change.is_from_ditk;
  });
}

db::KeyHistory main_line(const db::KnownMeter& meter) {
  if (meter.history.empty()) return {};
  return changes_leading_to(meter.history, meter.record ? meter.record->meter : meter.history.back().to());
}

db::KnownMeter kept_to(const Scope& scope, db::KnownMeter meter) {
  if (!scope.is_limited()) return meter;
  db::KeyHistory needed = main_line(meter);
  if (!needed.empty() && !scope.covers(needed.back().to().key.sgc)) needed.clear();
  std::erase_if(meter.history, [&](const IssuedChange& change) {
    return !scope.covers(change.to().key.sgc) && !has_entry(needed, change.entry);
  });
  return meter;
}

std::vector<ShownChange> show_history(const db::KnownMeter& meter) {
  const db::KeyHistory line = main_line(meter);
  std::vector<ShownChange> shown;
  for (const IssuedChange& change : meter.history) {
    const auto in_line = std::ranges::find(line, change.entry, &IssuedChange::entry);
    shown.push_back({in_line == line.end() ? change : *in_line, in_line == line.end()});
  }
  return shown;
}

const IssuedChange* change_with(const db::KeyHistory& history, const sts::Token& token) {
  const auto has_it = [&](const IssuedChange& change) {
    return std::ranges::count(change.set.key_change->tokens, token) > 0;
  };
  const auto first = std::ranges::find_if(history, has_it);
  if (first == history.end()) return nullptr;
  // With no other change between them, taking one of them is taking all.
  return &*std::prev(std::find_if_not(first, history.end(), has_it));
}

const IssuedChange* change_behind(const db::KeyHistory& history, const db::LedgerEntry& entry) {
  const sts::Meter& key = final_meter(*entry.result->issue);
  const auto found = std::find_if(history.rbegin(), history.rend(), [&](const IssuedChange& change) {
    return change.entry <= entry.id && db::has_same_key(change.to(), key);
  });
  return found == history.rend() ? nullptr : &*found;
}

db::KeyHistory changes_up_to(const db::KeyHistory& history, const IssuedChange& last) {
  const auto end = std::next(std::ranges::find(history, last.entry, &IssuedChange::entry));
  return changes_leading_to({history.begin(), end}, last.to());
}

const IssuedChange* stray_change(const db::KeyHistory& history, const sts::Meter& key) {
  return latest_off_the_way(history, key, [](const IssuedChange& change, const db::KeyHistory& line) {
    return std::ranges::any_of(line, [&](const IssuedChange& other) {
      return other.state != ChangeState::kConfirmed && starts_from(other, change.from()) &&
             !any_starts_from(line, change.to());
    });
  });
}

std::string set_aside_warning(const db::KnownMeter& meter) {
  const sts::Meter& key = meter.record.value().meter;
  const IssuedChange* aside = latest_off_the_way(
      meter.history, key, [](const IssuedChange& change, const auto&) { return change.was_set_aside; });
  if (aside == nullptr) return "";
  const db::KeyHistory left = changes_up_to(meter.history, *aside);
  if (any_starts_from(left, key)) {
    return fmt::format(
        "A key change from this record's key was issued, and is set aside. If the meter took it, the meter "
        "is on {}, and the record must say so.",
        key_in_words(aside->to()));
  }
  const auto pending = std::ranges::find_if(left, [](const IssuedChange& change) {
    return change.state == ChangeState::kPending && !change.is_from_ditk;
  });
  if (pending == left.end()) return "";
  return fmt::format(
      "A key change was pending when this record was corrected, and is no longer given out. If the record "
      "was right before, the meter may be still on {}: then put the record back on {}, which brings the "
      "change back.",
      key_in_words(pending->from()), key_in_words(aside->to()));
}

}  // namespace server
