// What a meter's history of key changes says, and the slips that are made from it.

#include "server/slips/slip.h"

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include "base/text.h"
#include "server/meters/key_history.h"
#include "server/slips/printed_slip.h"

namespace server {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;

constexpr base::UtcSecond kPresumedAt = base::new_year(2030);

sts::Meter at_tariff(int ti) {
  return {
      .pan = sts::MeterPan::parse("01234567897"), .key = {sts::Sgc(600'001), sts::Krn(1)}, .ti = sts::Ti(ti)};
}

/// A token's block has the digits FROM, TO and its place in the set. Credit has 0 as FROM and as its place.
sts::Issue tokens_for(int from, int to, bool has_credit) {
  const auto token = [&](int start, int place) {
    return sts::Token(sts::TokenClass::kCredit, static_cast<std::uint64_t>(100 * start + 10 * to + place));
  };
  sts::Issue issue{.meter = at_tariff(from)};
  if (from != to) issue.key_change = {.to = at_tariff(to), .tokens = {token(from, 1), token(from, 2)}};
  if (has_credit) issue.vend = {.transfer = sts::Transfer::credit(0, 102), .token = token(0, 0)};
  return issue;
}

/// Reads changes such as "12 23p 31c": from and to which tariff index, and whether presumed, confirmed, set
/// aside by a person, or from the DITK. Their entries are "a", "b" and so on.
db::KeyHistory history_from(std::string_view changes) {
  using enum db::IssuedChange::State;
  db::KeyHistory history;
  for (const std::string_view each : base::split(changes, ' ')) {
    if (each.empty()) continue;
    history.push_back({.entry = std::string(1, static_cast<char>('a' + history.size())),
                       .state = each.ends_with('p') ? kPresumed : kPending,
                       .presumed_at = kPresumedAt,
                       .is_from_ditk = each.ends_with('d'),
                       .was_set_aside = each.ends_with('s'),
                       .set = tokens_for(each[0] - '0', each[1] - '0', false)});
    if (each.ends_with('c')) history.back().state = kConfirmed;
  }
  return history;
}

/// Such as "credit | 12 credit", where the way out follows the bar.
std::string order_on(const Slip& slip) {
  std::vector<std::string> words;
  for (const Slip::Step& step : slip.steps) {
    if (step.is_fallback && std::ranges::count(words, "|") == 0) words.emplace_back("|");
    if (step.tokens.size() == 1) words.emplace_back("credit");
    if (step.tokens.size() > 1) words.push_back(std::to_string(step.tokens[0].block() / 10));
  }
  return base::join(words, " ");
}

Slip slip_of_sale(std::string_view history, int from, int to, bool has_credit = true) {
  return make_slip(tokens_for(from, to, has_credit), history_from(history), Printing::first("z"));
}

std::string text_of(const Slip& slip) { return print_slip(slip, {}, config::Language::english()).text(); }

TEST(Slip, LeadsWithWhatAMeterThatMissedNothingNeeds) {
  using Row = std::tuple<const char*, int, int, const char*>;
  for (const auto& [history, from, to, order] :
       {Row{"", 1, 1, "credit"}, Row{"", 1, 2, "12 credit"}, Row{"12", 2, 2, "credit | 12 credit"},
        Row{"12 23", 3, 3, "credit | 12 23 credit"}, Row{"12", 2, 3, "23 credit | 12 23 credit"},
        Row{"12c 23", 3, 3, "credit | 23 credit"}, Row{"12 23p", 3, 3, "credit"},
        Row{"12 21 12", 2, 2, "credit | 12 credit"},                       // no detour by way of 1
        Row{"12 13", 2, 2, "credit | 12 credit"},                          // the second would lead it astray
        Row{"12 56", 2, 2, "credit | 12 credit"},                          // a sale under a wrong correction
        Row{"12", 5, 5, "credit"}, Row{"12", 1, 2, "credit | 12 credit"},  // the caller never stored it
        Row{"23 51p 31", 1, 1, "credit | 23 31 credit"},  // a side branch settles nothing else
        Row{"91d 12", 2, 2, "credit | 91 12 credit"}}) {
    EXPECT_EQ(order_on(slip_of_sale(history, from, to)), order) << history;
  }
  EXPECT_EQ(order_on(slip_of_sale("", 1, 2, false)), "12");
  EXPECT_EQ(order_on(slip_of_sale("12", 2, 3, false)), "23 | 12 23");
}

TEST(Slip, KeepsPendingSetsAsClientsKnowThem) {
  EXPECT_EQ(slip_of_sale("12 21 12", 2, 2).pending_sets(),
            (std::vector{tokens_for(2, 1, false), tokens_for(1, 2, false)}));
  EXPECT_THAT(slip_of_sale("91d", 1, 1).pending_sets(), IsEmpty());
}

TEST(Slip, IsAsItWasForAFetchAndTrustsLessForTheHelpDesk) {
  const auto copy = [](const char* history, const char* id, int from, int to,
                       std::optional<int> seconds_after) {
    const db::LedgerEntry sale{.id = id,
                               .exactly_at = kPresumedAt + std::chrono::seconds(seconds_after.value_or(0))};
    const Printing printing = seconds_after ? Printing::as_sold(sale) : Printing::for_help(sale);
    return order_on(make_slip(tokens_for(from, to, true), history_from(history), printing));
  };
  EXPECT_EQ(copy("12p", "z", 2, 2, 0), "credit | 12 credit");
  EXPECT_EQ(copy("12p", "z", 2, 2, 1), "credit");
  EXPECT_EQ(copy("12p", "z", 2, 2, {}), "credit | 12 credit");
  EXPECT_EQ(copy("12c", "z", 2, 2, {}), "credit");
  EXPECT_EQ(copy("12 23", "a", 1, 2, {}), "12 credit");
  EXPECT_EQ(copy("12c", "a", 1, 2, {}), "credit | 12 credit");
  EXPECT_EQ(copy("12c 21c", "a", 1, 2, {}), "credit");  // its set would take the meter off its confirmed key
  EXPECT_EQ(copy("12c 21c", "z", 1, 1, 1), "credit");
  EXPECT_EQ(copy("12c 21c", "z", 1, 1, {}), "credit | 21 credit");  // an old slip may have done so
}

TEST(Slip, ReadsAsTheCustomerNeeds) {
  EXPECT_EQ(
      text_of(slip_of_sale("", 1, 1)),
      "Meter 01234567897\nIssued 1970-01-01 00:00 UTC\nElectricity 10.2 kWh:\n0000 0000 0000 0000 0010\n");
  const std::string text = text_of(slip_of_sale("12", 2, 2));
  std::size_t at = 0;
  for (const char* words : {"0020\n", "only if it is rejected", "unused tokens", "in one go",
                            "retype it once", "skip its set", "0121\n", "0122\n", "again:\n", "0020\n"}) {
    at = text.find(words, at);
    ASSERT_NE(at, std::string::npos) << words << " in\n" << text;
  }
  const std::string with_new_change = text_of(slip_of_sale("", 1, 2));
  EXPECT_LT(with_new_change.find("unused tokens"), with_new_change.find("0121"));
  const sts::Issue old_sale = tokens_for(1, 1, true);
  const Printing reprint = Printing::for_help({.id = "0"});
  EXPECT_THAT(text_of(make_slip(old_sale, history_from("12"), reprint)), HasSubstr("no longer works"));
  EXPECT_THAT(text_of(make_slip(old_sale, history_from("12 21"), reprint)),
              Not(HasSubstr("no longer works")));
}

RC_GTEST_PROP(Slip, GivesItsCreditOnEveryKeyThatTheMeterMayHave, ()) {
  std::string history;
  std::vector<int> keys{1};
  for (const int to :
       *rc::gen::container<std::vector<int>>(*rc::gen::inRange(0U, 12U), rc::gen::inRange(1, 5))) {
    if (to != keys.back()) history += fmt::format("{}{} ", keys.back(), to);
    keys.push_back(to);
    const int stray = *rc::gen::inRange(1, 9);
    if (stray > 4) history += fmt::format("{}{} ", stray, to);  // by a caller that named a wrong key
  }
  const int to = *rc::gen::inRange(1, 5);
  const Slip slip = slip_of_sale(history, keys.back(), to);
  for (int key : keys) {
    bool has_credit = false;
    for (const Slip::Step& step : slip.steps) {
      if (has_credit || step.tokens.empty()) continue;
      const auto digits = static_cast<int>(step.tokens[0].block());
      if (digits / 100 == key) key = digits / 10 % 10;
      has_credit = digits == 10 * key;
    }
    RC_ASSERT(has_credit && key == to);
  }
}

TEST(KeyHistory, TakesAnAmbiguousTokenForTheEarliestChange) {
  const sts::Token token = tokens_for(1, 2, false).key_change->tokens[1];
  for (const auto& [changes, entry] : {std::pair{"12 21 12", "a"}, {"12c 21 12", "a"}, {"31 12 12", "c"}}) {
    const db::KeyHistory history = history_from(changes);
    EXPECT_EQ(change_with(history, token)->entry, entry) << changes;
  }
  EXPECT_EQ(change_with(history_from("21"), token), nullptr);
}

TEST(KeyHistory, WarnsOfWhatAPersonSetAside) {
  const auto warning = [](const char* history, int ti) {
    return set_aside_warning({db::MeterRecord{.meter = at_tariff(ti)}, history_from(history)});
  };
  EXPECT_THAT(warning("12s", 5), HasSubstr("still on key 600001/1, TI 1"));
  EXPECT_THAT(warning("12c 23s", 5), HasSubstr("still on key 600001/1, TI 2"));
  EXPECT_THAT(warning("12s", 1), HasSubstr("the meter is on key 600001/1, TI 2"));
  EXPECT_THAT(warning("12s", 2), IsEmpty());
  EXPECT_THAT(warning("12 13", 2), IsEmpty());    // a disagreement has its own notice
  EXPECT_THAT(warning("12s 56c", 6), IsEmpty());  // the meter has since been found on the record's way
}

}  // namespace
}  // namespace server
