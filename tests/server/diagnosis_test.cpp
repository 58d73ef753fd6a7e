// What the help desk is told of a token, given a meter's sales and its record.

#include "server/meters/diagnosis.h"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "base/text.h"
#include "sts/meter_test.h"

namespace server {
namespace {

using testing::HasSubstr;

/// The key revision from which a sale starts, and the one to which it changes the meter, if it does.
struct PastSale {
  int krn;
  int to_krn = 0;
};

sts::Meter meter_under(int krn) {
  return {.pan = sts::MeterPan::parse("01234567897"), .key = {sts::Sgc(600'001), sts::Krn(krn)}};
}

/// No two are within a few digits of each other.
sts::Token token_numbered(std::uint64_t number) {
  return {sts::TokenClass::kCredit, (number + 1) * 0x9E3779B97F4A7C15};
}

db::LedgerEntry entry_for(PastSale sale, std::uint64_t day) {
  sts::Issue issue{.meter = meter_under(sale.krn),
                   .vend = sts::Issue::Vend{.token = token_numbered(3 * day)}};
  if (sale.to_krn != 0)
    issue.key_change = {.to = meter_under(sale.to_krn),
                        .tokens = {token_numbered(3 * day + 1), token_numbered(3 * day + 2)}};
  return {.id = fmt::format("{:02}", day),
          .at = base::new_year(2030) + std::chrono::days(day) + std::chrono::minutes(9 * 60 + 30),
          .user = "till",
          .meter = issue.meter.pan,
          .result = db::Result{.outcome = db::Outcome::kIssued, .issue = issue}};
}

/// The sales are a day apart, from 1 January 2030.
MeterFacts facts_after(const std::vector<PastSale>& sales) {
  MeterFacts facts{.pan = meter_under(1).pan};
  for (std::size_t day = 0; day < sales.size(); ++day) {
    const db::LedgerEntry entry = entry_for(sales[day], day);
    facts.issued.insert(facts.issued.begin(), entry);
    if (sales[day].to_krn != 0)
      facts.history.push_back({.entry = entry.id, .at = entry.at, .set = without_vend(*entry.result->issue)});
  }
  return facts;
}

MeterFacts with_record(MeterFacts facts, int krn, bool is_confirmed = false) {
  facts.record = db::MeterRecord{.meter = meter_under(krn)};
  for (db::IssuedChange& change : facts.history) {
    if (is_confirmed) change.state = db::IssuedChange::State::kConfirmed;
  }
  return facts;
}

MeterFacts without_oldest(MeterFacts facts) {
  facts.issued.pop_back();
  return facts;
}

const db::LedgerEntry& sale_of_day(const MeterFacts& facts, std::size_t day) {
  return facts.issued.at(facts.issued.size() - 1 - day);
}

/// Such as "1>2 first": the key changes that it offers, and its flags.
std::string outline_of(const Diagnosis& found) {
  std::vector<std::string> words;
  for (const sts::Issue& set : found.key_changes) {
    EXPECT_FALSE(set.vend) << "a set must not give away the credit that came with it";
    words.push_back(fmt::format("{}>{}", set.meter.key.krn.value(), set.key_change->to.key.krn.value()));
  }
  if (found.is_key_change_first) words.emplace_back("first");
  if (found.has_key_changed_since) words.emplace_back("since");
  return base::join(words, " ");
}

struct SoldCase {
  const char* name;
  MeterFacts facts;
  std::size_t day;  ///< of the sale that is asked about, counted from the oldest in the ledger
  const char* outline;
  const char* advice;
};

void expect_sold(std::initializer_list<SoldCase> cases, bool asks_of_set = false) {
  for (const SoldCase& each : cases) {
    SCOPED_TRACE(each.name);
    const db::LedgerEntry& sale = sale_of_day(each.facts, each.day);
    const sts::Issue& issue = *sale.result->issue;
    const Diagnosis found =
        diagnose_sold(each.facts, sale, asks_of_set ? issue.key_change->tokens.back() : issue.vend->token);
    EXPECT_EQ(found.finding, "sold");
    EXPECT_EQ(found.sale.value().id, sale.id);
    EXPECT_EQ(outline_of(found), each.outline);
    EXPECT_THAT(found.advice, HasSubstr(each.advice));
  }
}

TEST(SoldToken, IsToBeEnteredAgainIfNothingStandsInItsWay) {
  expect_sold(
      {{"no record", facts_after({{1}, {1}}), 1, "", "on 2030-01-02 at 09:30 UTC by till. Enter it again"},
       {"the record agrees", with_record(facts_after({{1}}), 1), 0, "", "Enter it again"},
       {"its own change is confirmed", with_record(facts_after({{1, 2}}), 2, true), 0, "", "Enter it again"},
       {"an earlier change is confirmed", with_record(facts_after({{1, 2}, {2}}), 2, true), 1, "",
        "Enter it again"}});
}

TEST(SoldToken, WaitsForTheKeyChangesThatLeadToIt) {
  const MeterFacts twice = facts_after({{1, 2}, {2, 3}, {3}});
  expect_sold(
      {{"its own", facts_after({{1, 2}}), 0, "1>2 first", "must go in first: enter its 2 tokens"},
       {"an earlier one", facts_after({{1, 2}, {2}}), 1, "1>2 first", "enter its 2 tokens"},
       {"two, without a record", twice, 2, "1>2 2>3 first", "enter its 4 tokens"},
       {"two, with one", with_record(twice, 3), 2, "1>2 2>3 first", "enter its 4 tokens"},
       {"one of them pruned", without_oldest(with_record(twice, 3)), 1, "1>2 2>3 first",
        "enter its 4 tokens"},
       {"the same change sold twice", facts_after({{1, 2}, {1, 2}}), 1, "1>2 first", "enter its 2 tokens"}});
}

TEST(SoldToken, IsOfferedAKeyChangeThatIsOnlyPresumed) {
  MeterFacts facts = facts_after({{1, 2}, {2}, {2}, {2}, {2}, {2}, {2}});
  facts.history[0].state = db::IssuedChange::State::kPresumed;
  expect_sold({{"six sales on", facts, 6, "1>2 first", "must go in first"}});
}

TEST(SoldToken, IsDoubtedIfAnotherChangeLeftTheSameKey) {
  const MeterFacts forked = with_record(facts_after({{1, 2}, {1, 3}, {2}}), 2);
  expect_sold({{"the first", forked, 0, "1>2 first", "also sent a key change to key 600001/3"},
               {"the second", forked, 1, "1>3 first", "the meter's record has key 600001/2"},
               {"a later sale", forked, 2, "1>2 first", "Otherwise: A key change must go in first"}});
}

TEST(SoldToken, MayBeOneOfAKeyChange) {
  expect_sold({{"alone", facts_after({{1, 2}}), 0, "1>2", "part of a key change: enter all 2 "},
               {"confirmed", with_record(facts_after({{1, 2}}), 2, true), 0, "1>2", "enter all 2 "},
               {"after another", facts_after({{1, 2}, {2, 3}}), 1, "1>2 2>3 first", "enter all 4 "}},
              true);
}

TEST(SoldToken, IsEndedByTheFirstKeyChangeSince) {
  expect_sold(
      {{"one", facts_after({{1}, {1}, {1, 2}}), 0, "since", "issued since, on 2030-01-03"},
       {"sold twice", facts_after({{1}, {1, 2}, {1, 2}}), 0, "since", "issued since, on 2030-01-02"},
       {"the record followed", with_record(facts_after({{1}, {1, 2}}), 2), 0, "since", "issued since"},
       {"between two", facts_after({{1, 2}, {2, 3}}), 0, "1>2 first since", "issued since"},
       {"changed back", facts_after({{1}, {1, 2}, {2, 1}}), 0, "1>2 2>1 first", "must go in first"},
       {"from another key", facts_after({{1}, {2, 3}}), 0, "", "Enter it again"}});
}

TEST(SoldToken, MayHaveBeenMadeForTheWrongKey) {
  MeterFacts other_tariff = with_record(facts_after({{1}}), 1);
  other_tariff.record->meter.ti = sts::Ti(7);
  const MeterFacts strayed = facts_after({{1}, {2}, {2}, {2}, {2}, {2}, {2}});
  expect_sold({{"not the record's key", with_record(facts_after({{1}}), 2), 0, "",
                "for key 600001/1, TI 0, EA 11, but the meter's record has key 600001/2"},
               {"not the record's tariff", other_tariff, 0, "", "record has key 600001/1, TI 7"},
               {"no change leads to it", strayed, 1, "", "earlier tokens were for key 600001/1"},
               {"nor to four before it", strayed, 5, "", "earlier tokens were for key 600001/1"},
               {"five were sold under it", strayed, 6, "", "Enter it again"},
               {"the key that a change left", facts_after({{1, 2}, {1}}), 1, "",
                "earlier tokens were for key 600001/2"}});
}

TEST(MistypedToken, CountsDigitsChangedAddedAndDropped) {
  using Row = std::tuple<const char*, const char*, std::size_t>;
  for (const auto& [one, other, apart] :
       {Row{"1234", "1234", 0}, Row{"1234", "1934", 1}, Row{"1234", "234", 1}, Row{"1234", "12345", 1},
        Row{"1234", "1324", 2}, Row{"1234", "2345", 2}, Row{"1234", "", 4}}) {
    EXPECT_EQ(digits_apart(one, other), apart) << one << ' ' << other;
    EXPECT_EQ(digits_apart(other, one), apart) << other << ' ' << one;
  }
}

TEST(MistypedToken, IsMatchedToASaleWithinTwoDigits) {
  MeterFacts facts = facts_after({{1, 2}, {2}, {2}});
  const sts::Token sold = sts::Token::parse("12345678901234567890");
  facts.issued[1].result->issue->vend->token = sold;
  for (const auto& [digits, advice] : {std::pair{"12345678901234567899", "one digit from"},  // changed
                                       {"1234567890123456789", "one digit from"},            // missing
                                       {"123455678901234567890", "one digit from"},          // extra
                                       {"21345678901234567890", "two digits from"},          // swapped
                                       {"345678901234567890", "two digits from"}}) {
    SCOPED_TRACE(digits);
    const Diagnosis found = diagnose_near(facts, digits).value();
    EXPECT_EQ(found.finding, "mistyped");
    EXPECT_EQ(found.meant, sold);
    EXPECT_EQ(found.sale.value().id, "01");
    EXPECT_EQ(outline_of(found), "1>2 first");
    EXPECT_THAT(found.advice, HasSubstr(advice));
    EXPECT_THAT(found.advice, HasSubstr("must go in first"));
  }
  for (const char* digits : {"92345678991234567899", "12345678901234567", ""})
    EXPECT_FALSE(diagnose_near(facts, digits)) << digits;
}

TEST(MistypedToken, IsTakenForTheNearestOrFoundAsSold) {
  MeterFacts facts = facts_after({{1}, {1}});
  facts.issued[0].result->issue->vend->token = sts::Token::parse("12345678901234567000");
  facts.issued[1].result->issue->vend->token = sts::Token::parse("12345678901234567111");
  EXPECT_EQ(diagnose_near(facts, "12345678901234567001").value().sale.value().id, "01");
  EXPECT_EQ(diagnose_near(facts, "12345678901234567011").value().sale.value().id, "00");
  const Diagnosis exact = diagnose_near(facts, "12345678901234567111").value();
  EXPECT_EQ(exact.finding, "sold");
  EXPECT_FALSE(exact.meant);
}

TEST(MistypedToken, IsFoundInASetThatOnlyTheHistoryStillHas) {
  const MeterFacts facts = without_oldest(with_record(facts_after({{1, 2}}), 2));
  const sts::Token second = facts.history[0].set.key_change->tokens[1];
  const Diagnosis found = diagnose_near(facts, second.decimal().substr(1)).value();
  EXPECT_EQ(found.meant, second);
  EXPECT_EQ(outline_of(found), "1>2");
  EXPECT_THAT(found.advice, HasSubstr("by a user whom the ledger no longer names"));
}

TEST(KeysOfAMeter, ComeOnceEachWithTheLatestFirst) {
  const auto revisions = [](const MeterFacts& facts) {
    std::string text;
    for (const sts::Meter& meter : facts.keys()) text += std::to_string(meter.key.krn.value());
    return text;
  };
  EXPECT_EQ(revisions(facts_after({})), "");
  EXPECT_EQ(revisions(facts_after({{1}, {1, 2}, {2}, {2, 3}})), "321");
  EXPECT_EQ(revisions(with_record(facts_after({{1}}), 4)), "41");
  EXPECT_EQ(revisions(without_oldest(with_record(facts_after({{1, 2}}), 2))), "21");
}

TEST(UnsoldToken, HasAFindingAndAdviceForEachCause) {
  const MeterFacts known = facts_after({{1}});
  const std::string digits(20, '1');
  const auto test_by = [&](int maker) {
    return diagnose_meter_test({.subclass = sts::Subclass(11), .manufacturer = maker}, known.pan);
  };
  using Row = std::tuple<Diagnosis, std::string_view, const char*>;
  for (const auto& [found, finding, advice] :
       {Row{diagnose_other_meter(nullptr), "other-meter", "sold for another meter. It works only there"},
        Row{diagnose_meter_test({}, known.pan), "meter-test", "on this meter"},
        Row{test_by(1), "meter-test", "on this meter"},
        Row{test_by(2), "meter-test", "on another maker's meters"},
        Row{diagnose_never_sold(), "never-sold", "An alert has been raised"},
        Row{diagnose_pruned(base::UtcMinute(std::chrono::days(1))), "pruned", "is dated 1970-01-02, and"},
        Row{diagnose_unknown(known, digits.substr(1), true), "unknown", "20 digits and this has 19"},
        Row{diagnose_unknown(known, digits + '1', false), "unknown", "20 digits and this has 21"},
        Row{diagnose_unknown(known, digits, true), "unknown", "no token of this meter's"},
        Row{diagnose_unknown(known, digits, false), "unknown", "no module has the meter's key"},
        Row{diagnose_unknown(facts_after({}), digits, false), "unknown", "no record and no sales"}}) {
    EXPECT_EQ(found.finding, finding) << advice;
    EXPECT_THAT(found.advice, HasSubstr(advice));
    EXPECT_FALSE(found.sale) << advice;
  }
}

TEST(UnsoldToken, NamesTheOtherMeterToAUserWhoMaySeeItsSale) {
  const db::LedgerEntry sale = entry_for({1}, 4);
  const Diagnosis found = diagnose_other_meter(&sale);
  EXPECT_EQ(found.finding, "other-meter");
  EXPECT_EQ(found.sale.value().id, sale.id);
  EXPECT_THAT(found.advice, HasSubstr("for meter 01234567897 on 2030-01-05 at 09:30 UTC by till."));
}

}  // namespace
}  // namespace server
