#include "documents/pasted_text.h"

#include <algorithm>
#include <cctype>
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
constexpr std::string_view kTokenLabels =
    "token tokens tkn jeton pin code kct kct1 kct2 stroom رمز الشحن টোকেন";
constexpr std::string_view kReferenceLabels =
    "ref reference receipt rcpt recu recibo trans transaction txn trx rrn invoice order account acc payment "
    "id العملية";

/// A run of digits, and what stands between it and its neighbours.
struct Group {
  std::string_view before;
  std::string_view digits;
  std::string_view after;
  bool is_in_numeral = false;
  bool is_taken = false;  ///< by a meter's number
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

/// Marks the parts of amounts, dates and times, such as 1,000.00 and 31-12-2026.
void mark_numerals(Groups groups) {
  for (std::size_t at = 1; at < groups.size(); ++at) {
    Group& left = groups[at - 1];
    Group& right = groups[at];
    const std::size_t shorter = std::min(left.digits.size(), right.digits.size());
    const bool is_mark = lists::is_among(right.before, ". , : / \u066B \u066C");
    const bool is_in_date = right.before == "-" && shorter <= 2 && (left.before == "-" || right.after == "-");
    if ((is_mark && shorter <= 3) || is_in_date) left.is_in_numeral = right.is_in_numeral = true;
  }
}

/// Reads an O among digits as a zero.
std::string with_zeros(std::string text) {
  const auto is_letter = [](char c) { return std::isalpha(static_cast<unsigned char>(c)) != 0; };
  for (std::size_t start = 0, end = 0;
       (start = text.find_first_of("0123456789Oo", end)) != std::string::npos;) {
    end = std::min(text.find_first_not_of("0123456789Oo", start), text.size());
    const std::span run(text.data() + start, end - start);
    const bool is_in_word = (start > 0 && is_letter(text[start - 1]) && is_letter(run.front())) ||
                            (end < text.size() && is_letter(text[end]) && is_letter(run.back()));
    if (!is_in_word && 2 * std::ranges::count_if(run, is_letter) <= std::ssize(run))
      std::ranges::replace_if(run, is_letter, '0');
  }
  return text;
}

bool may_part_token(std::string_view gap) {
  constexpr std::size_t kLongestGap = 4;
  return gap.size() <= kLongestGap && (gap.find_first_not_of(" -\t\r\n") == std::string_view::npos ||
                                       gap == ", " || lists::is_among(gap, ". _ / , *"));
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

/// A way to read some groups as a token. Those that do not overlap, and have the most merit in all, are
/// taken.
struct Candidate {
  Groups run;
  int merit = 0;
};

/// How many groups differ in length from the rest.
int odd_groups_in(Groups run) {
  std::ptrdiff_t most_alike = 1;
  for (const std::size_t size : {2, 3, 4, 5, 10})
    most_alike = std::max(
        most_alike, std::ranges::count(run, size, [](const Group& each) { return each.digits.size(); }));
  return static_cast<int>(std::ssize(run) - most_alike);
}

/// What stands on either side tells "Amt 1000 1234 ... 7890" from "1234 ... 7890 1000 kWh".
int doubts_about_ends(Groups run) {
  const std::string_view after = run.back().after;
  const lists::Words next = words_of(after);
  const bool ends_in_amount = !next.empty() && after.find_first_of("\n:") == std::string_view::npos &&
                              (lists::unit_named({next.front()}) != nullptr || next.front() == "units");
  const bool starts_with_other = is_labelled(run,
                                             "amt amount paid units kwh meter mtr ksh kes ngn n r tk $ jan "
                                             "feb mar apr may jun jul aug sep oct nov dec");
  return (ends_in_amount ? 1 : 0) + (starts_with_other ? 1 : 0);
}

std::optional<Candidate> candidate_of(Groups run) {
  const std::size_t size = digits_of(run).size();
  const int odd_groups = odd_groups_in(run);
  const auto odd_gaps = static_cast<int>(std::ranges::count_if(
      run.subspan(1), [&](const Group& each) { return each.before != run[run.size() / 2].before; }));
  const auto in_numerals = static_cast<int>(std::ranges::count(run, true, &Group::is_in_numeral));
  const bool is_whole = size == kTokenDigits && odd_groups == 0;
  const lists::Words next = words_of(run.back().after.substr(0, 2));
  const bool ends_in_letter = !next.empty() && next.front().size() == 1 &&
                              std::isalpha(static_cast<unsigned char>(run.back().after.front())) != 0;
  const bool are_telephones = run.size() == 2 && std::ranges::all_of(run, [](const Group& each) {
                                return each.digits.size() >= 10 && each.digits.starts_with('0');
                              });
  // A near miss still has the shape of a token.
  const bool is_shapeless = odd_groups > 2 || odd_gaps > 2 || in_numerals > 3 ||
                            (run.size() <= 3 && odd_groups > 0 && !is_labelled(run, kTokenLabels));
  if (are_telephones || (size == 18 && meter_in(run)) || (!is_whole && (is_shapeless || ends_in_letter)))
    return std::nullopt;
  const int doubts = 10 * odd_groups + (run.size() == 5 || run.size() == 1 ? 0 : 8) + 4 * odd_gaps +
                     3 * in_numerals + doubts_about_ends(run);
  return Candidate{run, std::max((is_whole ? 200 : size == kTokenDigits ? 115 : 100) - doubts, 1)};
}

std::vector<Candidate> choose_tokens(Groups groups) {
  std::vector<Candidate> candidates;
  for_each_run(groups, kTokenDigits - kMostDigitsOff, kTokenDigits + kMostDigitsOff, [&](Groups run) {
    if (const std::optional<Candidate> candidate = candidate_of(run)) candidates.push_back(*candidate);
  });
  // For each place, the most merit that the groups from there on have, and the candidate that starts it.
  std::vector<std::pair<int, const Candidate*>> best(groups.size() + 1);
  auto next = candidates.rbegin();
  for (std::size_t at = groups.size(); at-- > 0;) {
    best[at] = {best[at + 1].first, nullptr};
    for (; next != candidates.rend() && next->run.data() == &groups[at]; ++next) {
      const int merit = next->merit + best[at + next->run.size()].first;
      if (merit >= best[at].first) best[at] = {merit, &*next};
    }
  }
  std::vector<Candidate> chosen;
  for (std::size_t at = 0; at < groups.size();
       at += best[at].second == nullptr ? 1 : best[at].second->run.size()) {
    if (best[at].second != nullptr) chosen.push_back(*best[at].second);
  }
  return chosen;
}

/// Drops what is called a reference, and is not grouped as a token is, unless the text has nothing else.
void drop_references(std::vector<Candidate>& chosen) {
  const auto is_reference = [](const Candidate& each) {
    return each.run.size() <= 2 && is_labelled(each.run, kReferenceLabels) &&
           !is_labelled(each.run, kTokenLabels);
  };
  if (!std::ranges::all_of(chosen, is_reference)) std::erase_if(chosen, is_reference);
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
    const bool is_numeral = run.size() > 1 && std::ranges::any_of(run, &Group::is_in_numeral);
    const std::optional<sts::MeterPan> meter =
        may_end_token || may_start_token || is_numeral ? std::nullopt : meter_in(run);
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
  const std::string mended = with_zeros(plain);
  std::vector<Group> groups = groups_in(mended);
  mark_numerals(groups);
  PastedText found{.meter = take_meters(groups)};
  std::vector<Candidate> chosen = choose_tokens(groups);
  drop_references(chosen);
  for (const Candidate& candidate : chosen) {
    std::string digits = digits_of(candidate.run);
    if (std::ranges::count(found.tokens, digits) == 0) found.tokens.push_back(std::move(digits));
  }
  if (found.tokens.size() > kMostPastedTokens)
    throw sts::Refusal(sts::Fault::kParamRange, "{} has over {} tokens. Give fewer at a time.", argument,
                       kMostPastedTokens);
  return found;
}

}  // namespace documents
