#include "documents/pasted_text.h"

#include <algorithm>
#include <functional>
#include <ranges>
#include <span>

#include "base/text.h"
#include "documents/lists/vocabulary.h"
#include "documents/unicode.h"
#include "sts/refusal.h"

namespace documents {
namespace {

constexpr std::size_t kTokenDigits = 20;
constexpr std::size_t kMostDigitsOff = 2;

/// A run of digits, and what stands between it and its neighbours.
struct Group {
  std::string_view before;
  std::string_view digits;
  std::string_view after;
  bool is_taken = false;
};

using Groups = std::span<Group>;

std::vector<Group> groups_in(std::string_view text) {
  constexpr std::string_view kDigits = "0123456789";
  std::vector<Group> groups;
  for (std::size_t end = 0, start = 0;
       (start = text.find_first_of(kDigits, end)) != std::string_view::npos;) {
    const std::string_view gap = text.substr(end, start - end);
    if (!groups.empty()) groups.back().after = gap;
    end = std::min(text.find_first_not_of(kDigits, start), text.size());
    groups.push_back({gap, text.substr(start, end - start), text.substr(end)});
  }
  return groups;
}

/// Sets aside the parts of amounts, dates and times, such as 1,000.00 and 31/12/2026.
void take_numerals(Groups groups) {
  for (std::size_t at = 1; at < groups.size(); ++at) {
    const std::string_view gap = groups[at].before;
    const std::size_t left = groups[at - 1].digits.size();
    const std::size_t right = groups[at].digits.size();
    const bool is_mark =
        gap == "." || gap == "," || gap == ":" || gap == "/" || gap == "\u066B" || gap == "\u066C";
    const bool is_iso_date = at > 1 && gap == "-" && groups[at - 1].before == "-" && left == 2 &&
                             right == 2 && groups[at - 2].digits.size() == 4 &&
                             (at == 2 || groups[at - 2].before != "-");
    if (is_iso_date) groups[at - 2].is_taken = true;
    // The groups of a token may have points between them too, but none of those is so short.
    const bool is_short =
        (right <= 3 && left < kTokenDigits / 2 && !(left == 4 && groups[at - 1].before == gap)) ||
        (left <= 2 && right == 4 && groups[at - 1].before == gap);
    if (is_iso_date || (is_mark && is_short)) groups[at - 1].is_taken = groups[at].is_taken = true;
  }
}

bool may_part_token(std::string_view gap) {
  constexpr std::size_t kLongestGap = 4;
  return gap.size() <= kLongestGap && (gap.find_first_not_of(" -\t\r\n") == std::string_view::npos ||
                                       (gap.size() == 1 && gap.find_first_of("._/,*") == 0));
}

std::string digits_of(Groups groups) {
  std::string digits;
  for (const Group& group : groups) digits += group.digits;
  return digits;
}

std::optional<sts::MeterPan> meter_in(Groups groups) {
  try {
    return sts::MeterPan::parse(digits_of(groups));
  } catch (const sts::Refusal&) {
    return std::nullopt;
  }
}

/// Calls `take` with each run of groups that are free, that could be one number, and have so many digits.
void for_each_run(Groups groups, std::size_t least_digits, std::size_t most_digits, const auto& take) {
  for (std::size_t first = 0; first < groups.size(); ++first) {
    std::size_t digits = 0;
    for (std::size_t last = first; last < groups.size() && !groups[last].is_taken; ++last) {
      digits += groups[last].digits.size();
      if (digits > most_digits || (last > first && !may_part_token(groups[last].before))) break;
      if (digits >= least_digits) take(groups.subspan(first, last - first + 1));
    }
  }
}

bool is_labelled(Groups run, std::string_view labels) {
  const lists::Words words = words_of(run.front().before);
  return lists::has_any_of({words.end() - std::min<std::ptrdiff_t>(std::ssize(words), 2), words.end()},
                           labels);
}

bool is_reference(Groups run) {
  return is_labelled(
             run, "ref reference receipt rcpt recu recibo trans transaction txn trx order account acct id") &&
         !is_labelled(run, "token tokens");
}

/// A way to read some groups as a token. Of those that overlap, the one with the fewest flaws is taken.
struct Candidate {
  Groups run;
  bool is_whole = false;
  int flaws = 0;
};

std::optional<Candidate> candidate_of(Groups run) {
  const std::size_t size = digits_of(run).size();
  const auto is_usual = [&](std::size_t digits) {
    return std::ranges::count(run, digits, [](const Group& each) { return each.digits.size(); });
  };
  const std::ptrdiff_t odd_groups =
      run.size() == 1 ? 0 : std::ssize(run) - std::max({is_usual(2), is_usual(4), is_usual(5), is_usual(10)});
  const std::string_view after = run.back().after;
  const bool touches_letter =
      !after.empty() && base::to_lower(after.substr(0, 1)) != base::to_upper(after.substr(0, 1));
  const bool has_meter =
      std::ranges::any_of(run, [](Group& each) { return meter_in({&each, 1}).has_value(); });
  // A near miss has lost or gained two digits at most, and is not part of a word.
  if (odd_groups > 2 || has_meter || (size == 18 && meter_in(run)) ||
      (size != kTokenDigits && touches_letter))
    return std::nullopt;
  Candidate candidate{run, size == kTokenDigits && odd_groups == 0};
  const auto add = [&](bool is_flaw, int weight) { candidate.flaws += is_flaw ? weight : 0; };
  add(!candidate.is_whole, 100);
  candidate.flaws += 20 * static_cast<int>(odd_groups);
  add(run.size() != 5 && run.size() != 1, 10);
  for (const Group& each : run.subspan(std::min<std::size_t>(run.size(), 2)))
    add(each.before != run[1].before, 8);
  // What is left on either side tells "Amt 1000 1234 ... 7890" from "1234 ... 7890 1000 kWh".
  const lists::Words next = words_of(after);
  add(!next.empty() && (lists::unit_named({next.front()}) != nullptr || next.front() == "units") &&
          after.find_first_of("\n:") == std::string_view::npos,
      2);
  add(is_labelled(run,
                  "amt amount paid units kwh meter mtr ksh kes ngn n r tk $ jan feb mar apr may jun jul aug "
                  "sep oct nov dec"),
      2);
  return candidate;
}

std::vector<Candidate> choose_tokens(Groups groups) {
  std::vector<Candidate> candidates;
  for_each_run(groups, kTokenDigits - kMostDigitsOff, kTokenDigits + kMostDigitsOff, [&](Groups run) {
    if (const std::optional<Candidate> candidate = candidate_of(run)) candidates.push_back(*candidate);
  });
  std::ranges::stable_sort(candidates, {}, &Candidate::flaws);
  std::vector<Candidate> chosen;
  for (const Candidate& candidate : candidates) {
    if (std::ranges::any_of(candidate.run, &Group::is_taken)) continue;
    for (Group& group : candidate.run) group.is_taken = true;
    chosen.push_back(candidate);
  }
  const auto is_token = [](const Candidate& each) { return !is_reference(each.run); };
  if (std::ranges::any_of(chosen, is_token)) std::erase_if(chosen, std::not_fn(is_token));
  std::ranges::sort(chosen, {}, [](const Candidate& each) { return each.run.data(); });
  return chosen;
}

/// Takes out each meter's number that is in one piece, or grouped as a token is not. Returns the first.
std::optional<sts::MeterPan> take_meters(Groups groups) {
  std::optional<sts::MeterPan> first;
  for_each_run(groups, 11, 18, [&](Groups run) {
    const auto index = static_cast<std::size_t>(run.data() - groups.data());
    const auto fours_in = [](auto&& side) {
      return std::ranges::find_if(side, [](const Group& each) { return each.digits.size() != 4; }) -
             side.begin();
    };
    // Its groups could be the end of a token that lacks a digit, unless there is none or a whole one before.
    const bool may_end_token = run.size() > 1 && may_part_token(run.front().before) &&
                               fours_in(groups.first(index) | std::views::reverse) % 5 != 0;
    const bool may_start_token = run.size() > 1 && may_part_token(run.back().after) &&
                                 fours_in(groups.subspan(index + run.size())) % 5 != 0;
    const std::optional<sts::MeterPan> meter =
        may_end_token || may_start_token ? std::nullopt : meter_in(run);
    if (!meter) return;
    for (Group& group : run) group.is_taken = true;
    if (!first) first = meter;
  });
  return first;
}

}  // namespace

PastedText read_pasted_text(std::string_view text, std::string_view argument) {
  if (text.size() > kLongestPasteBytes) {
    throw sts::Refusal(sts::Fault::kParamRange,
                       "{} is too long. Give a token's 20 digits, or a message of up to {} bytes.", argument,
                       kLongestPasteBytes);
  }
  const std::string plain = with_plain_digits(without_unseen(std::string(text)));
  const std::string alone = base::without_grouping(plain);
  if (base::is_digits(alone) && alone.size() + kMostDigitsOff >= kTokenDigits &&
      alone.size() <= kTokenDigits + kMostDigitsOff)
    return {.tokens = {alone}, .is_bare = plain == text};
  std::vector<Group> groups = groups_in(plain);
  take_numerals(groups);
  PastedText found{.meter = take_meters(groups)};
  for (const Candidate& candidate : choose_tokens(groups)) {
    std::string digits = digits_of(candidate.run);
    if (std::ranges::count(found.tokens, digits) == 0) found.tokens.push_back(std::move(digits));
  }
  if (found.tokens.size() > kMostPastedTokens)
    throw sts::Refusal(sts::Fault::kParamRange, "{} has over {} tokens. Give fewer at a time.", argument,
                       kMostPastedTokens);
  return found;
}

}  // namespace documents
