// A sale from its call to its tokens: what is committed when, what refuses it, and how it is found again.

#include "tests/server/vending_fakes.h"

namespace server {
namespace {

using sts::Fault;
using testing::ElementsAre;
using testing::IsEmpty;

/// A node, a till, and the till's next call: 100 units for a meter that it names by number.
struct Shop {
  Shop() {
    meters.record = {.meter = check_meter(whole), .ken = sts::Ken(255)};
    pool.add("first", {}, std::make_unique<CountingModule>(steps));
    base::run_loop(pool.start());
    base::run_loop(readiness.probe());
  }
  ~Shop() {
    base::run_loop(journal.stop());
    base::run_loop(pool.stop());
  }

  Issued sell() { return base::run_loop(vending.issue(till, call, Origin{"192.0.2.1", clock.steady()})); }
  Issued fetch() { return base::run_loop(vending.fetch(till, call.message_id, "192.0.2.2")); }
  hsm::Order preview() { return base::run_loop(vending.preview(till, call)).order; }
  std::string refusal_of_sale() {
    return refusal_of([&] { sell(); });
  }
  const db::Result& last_result() const { return ledger.results.at(ledger.requests.back().id); }

  db::User till{.id = 7, .name = "till", .roles = {"sell"}};
  MeterConfig whole{"01234567897", 11, 2, 600'001, 1, 1, 255};
  Request call{"sale", {.drn = whole.drn, .is_by_number = true}, Request::Credit{0, 100}};

  Steps steps;
  config::Settings settings{.retention = {.refusal_burst = 2}};
  NoDatabase database;
  OneMeter meters{database};
  db::FakeClock clock;
  SalesLedger ledger{clock, steps, meters};
  db::Deadlines deadlines;
  db::Readiness readiness{ledger, clock, deadlines};
  db::Journal journal{ledger, readiness, clock, deadlines, 1};
  hsm::Pool pool{{10, std::chrono::seconds(15)}};
  RateLimits rates;
  ExcessWatch excesses{settings, database};
  ReadNotes reads{database};
  Metrics metrics;
  Vending vending{settings, pool, journal, meters, rates, excesses, reads, metrics};
};

class Sale : public testing::Test, protected Shop {};

TEST_F(Sale, IsCommittedBeforeTheModuleIsAskedAndAgainBeforeItsTokensReturn) {
  const Issued sold = sell();
  EXPECT_THAT(steps, ElementsAre("request", "module at TI 1", "issued"));
  EXPECT_EQ(sold.issue.meter, meters.record->meter);
  EXPECT_EQ(sold.issue.vend->token.block(), 1U);
  EXPECT_EQ(sold.issue.vend->transfer, sts::Transfer::credit(0, 100));
  EXPECT_FALSE(sold.is_replay);
  EXPECT_EQ(last_result().issue, sold.issue);
  const db::Request& row = ledger.requests.at(0);
  EXPECT_EQ(std::tie(row.user_id, row.address, row.module, row.credit),
            std::tuple(7, "192.0.2.1", "12345678", 100));
}

TEST_F(Sale, TakesTheTidThatTheLedgerGivesIt) {
  const sts::Tid first = sell().issue.vend->tid;
  const Issued second = sell();
  EXPECT_GT(second.issue.vend->tid.value(), first.value());
  EXPECT_EQ(second.issue.vend->tid, sts::BaseDate::of_year(2014).tid_at(ledger.requests.at(1).minute));
}

TEST_F(Sale, AsksNoModuleIfTheFirstCommitFails) {
  ledger.request_commits.first = {db::Fate::kUnavailable};
  EXPECT_THROW(sell(), db::Error);
  EXPECT_THAT(steps, IsEmpty());
}

struct RefusedSale {
  std::function<void(Shop&)> arrange;
  Fault fault;
  std::string words;
};

void expect_recorded_refusal(Shop& shop, Fault fault, const std::string& words) {
  SCOPED_TRACE(words);
  EXPECT_THAT(shop.refusal_of_sale(), refuses(fault, words));
  ASSERT_THAT(shop.steps, ElementsAre("request", "refused"));
  EXPECT_EQ(shop.last_result().code, sts::error_code(fault));
}

TEST(Refusal, ThatTheNodeForeseesIsRecordedForASaleButNotForAPreviewAndAsksNoModule) {
  const std::vector<RefusedSale> cases{
      {[](Shop& s) { s.till.roles = {"engineer"}; }, Fault::kPermission, "may not issue credit"},
      {[](Shop& s) { s.call.operation = Request::Management(); }, Fault::kPermission, "engineering tokens"},
      {[](Shop& s) { s.till.supply_groups = {600'002}; }, Fault::kPermission, "This meter goes beyond"},
      {[](Shop& s) {
         s.till.supply_groups = {600'001};
         s.call.meter = s.whole;
         s.call.meter.sgc = 600'002;  // whose key no module has, which this user may not learn
       },
       Fault::kPermission, "other supply groups than sgc 600002"},
      {[](Shop& s) {
         s.till.supply_groups = {600'001};
         s.till.roles = {"engineer"};
         s.call.operation = Request::KeyChange{{.sgc = 600'002}};
       },
       Fault::kPermission, "other supply groups than sgc 600002"},
      {[](Shop& s) { s.till.units.per_token = 99; }, Fault::kPermission, "limited to 99 in one token"},
      {[](Shop& s) { s.meters.record.reset(); }, Fault::kNoRecord, "01234567897 has no record"},
      {[](Shop& s) { s.meters.record->block_reason = "stolen"; }, Fault::kMeterBlocked, "blocked: stolen"},
  };
  for (const auto& [arrange, fault, words] : cases) {
    Shop shop;
    arrange(shop);
    EXPECT_THAT(refusal_of([&] { shop.preview(); }), refuses(fault, words));
    expect_recorded_refusal(shop, fault, words);
  }
}

TEST(Refusal, ThatTheLedgerDecidesIsRecordedWithItsFaultAndAsksNoModule) {
  using enum db::Decision;
  const std::vector<std::tuple<db::Decision, Fault, std::string>> cases{
      {kMissed, Fault::kService, "has already said that this messageId has no tokens"},
      {kOverLimit, Fault::kPermission, "past its limit of 150 a day"},
      {kPruned, Fault::kParamRange, "no longer kept"},
      {kExhausted, Fault::kKeyExpired, "has had every TID"},
      {kTooFast, Fault::kModule, "one token for it in two minutes"},
      {kTooFar, Fault::kParamRange, "as many tokens dated after"},
      {kOverMeterLimit, Fault::kPermission, "limited to 20 tokens for one meter"},
      {kBlocked, Fault::kMeterBlocked, "Meter 01234567897 is blocked."},
      {kOtherKey, Fault::kOtherConfig, "disagrees with the record of meter 01234567897"},
  };
  for (const auto& [decision, fault, words] : cases) {
    Shop shop;
    shop.till.units.per_day = 150;
    shop.ledger.decision = decision;
    expect_recorded_refusal(shop, fault, words);
  }
}

TEST_F(Sale, ThatTheLedgerFindsBlockedIsToldTheRecordsReason) {
  call.meter = whole;
  meters.record->block_reason = "stolen";
  ledger.decision = db::Decision::kBlocked;
  expect_recorded_refusal(*this, Fault::kMeterBlocked, "is blocked: stolen");
}

TEST_F(Sale, ThatIsReplayedGivesTheEarlierTokensAndIsNotedAsARead) {
  call.safe_replay = true;
  const Issued first = sell();
  EXPECT_THAT(reads.notes, IsEmpty());
  const Issued again = sell();
  EXPECT_EQ(again.issue, first.issue);
  EXPECT_TRUE(again.is_replay);
  EXPECT_THAT(steps, ElementsAre("request", "module at TI 1", "issued"));
  EXPECT_THAT(reads.notes,
              ElementsAre("till at 192.0.2.1: tokens replayed, 01234567897, entry " + ledger.requests[0].id));
  call.safe_replay = false;
  EXPECT_EQ(sell().issue.vend->token.block(), 2U);
}

TEST_F(Sale, ThatIsReplayedWinsOverARefusalEvenOnceRefusalsAreNoLongerKept) {
  till.safe_replay = true;
  const Issued first = sell();
  meters.record->block_reason = "stolen";
  for (int round = 0; round < 4; ++round) {
    call.message_id = "another";
    EXPECT_THAT(refusal_of_sale(), refuses(Fault::kMeterBlocked, "stolen"));
    call.message_id = "sale";
    EXPECT_EQ(sell().issue, first.issue) << round;
  }
  EXPECT_THAT(ledger.outcomes("another"), ElementsAre("refused", "refused"));
}

TEST_F(Sale, IsNotReplayedForOtherArgumentsOrWithoutThePermissionOrAMessageId) {
  till.safe_replay = true;
  sell();
  call.operation = Request::Credit{0, 200};
  EXPECT_THAT(refusal_of_sale(), refuses(Fault::kParamRange, "has tokens for other arguments"));
  call.operation = Request::Credit{0, 100};
  till.roles = {"audit"};
  EXPECT_THAT(refusal_of_sale(), refuses(Fault::kPermission, "may not issue credit"));
  EXPECT_THAT(ledger.outcomes("sale"), ElementsAre("issued", "refused", "refused"));
  till.roles = {"sell"};
  call.message_id = "";
  EXPECT_THAT(refusal_of_sale(), refuses(Fault::kParamRange, "messageId is empty"));
  EXPECT_THAT(reads.notes, IsEmpty());
}

TEST_F(Sale, ThatItsRecordOvertakesIsWithheldAndPlannedAgainAsOneCall) {
  till.calls_per_minute = 1;
  ledger.overtakings = 1;
  const Issued sold = sell();
  EXPECT_THAT(steps,
              ElementsAre("request", "module at TI 1", "withheld", "request", "module at TI 2", "issued"));
  EXPECT_EQ(sold.issue.meter.ti, sts::Ti(2));
  EXPECT_EQ(sold.issue.vend->token.block(), 2U);
  EXPECT_THAT(refusal_of_sale(), refuses(Fault::kRateLimit, "limited to 1 calls a minute"));
}

TEST_F(Sale, GivesUpOnceItsRecordHasOvertakenItFourTimes) {
  ledger.overtakings = 5;
  EXPECT_THAT(refusal_of_sale(), refuses(Fault::kService, "keep changing this meter's key"));
  EXPECT_EQ(ledger.outcomes("sale"), Steps(4, "withheld"));
}

TEST_F(Sale, ThatAnotherNodeHasGivenUpGivesNoTokens) {
  ledger.is_given_up = true;
  EXPECT_THAT(refusal_of_sale(), refuses(Fault::kService, "Nothing was issued; send it again"));
  EXPECT_THAT(steps, ElementsAre("request", "module at TI 1", "abandoned"));
}

TEST(SecondCommit, ThatLosesTheDatabaseSaysToFetchWhichThenTellsTheTruth) {
  for (const bool was_saved : {true, false}) {
    Shop shop;
    shop.ledger.result_commits.then = was_saved ? db::Fate::kReplyLost : db::Fate::kRequestLost;
    EXPECT_THAT(shop.refusal_of_sale(), refuses(Fault::kService, "call fetchTokenResult"));
    shop.ledger.result_commits = {};
    if (was_saved) {
      EXPECT_EQ(shop.fetch().issue.vend->token.block(), 1U);
    } else {
      EXPECT_THAT(refusal_of([&] { shop.fetch(); }), refuses(Fault::kCacheMiss, "No tokens were issued"));
    }
    EXPECT_THAT(shop.ledger.outcomes("sale"), ElementsAre(was_saved ? "issued" : "withheld"));
  }
}

TEST_F(Sale, IsFetchedByItsMessageIdAndOnlyAHitIsNotedAsARead) {
  const Issued sold = sell();
  EXPECT_EQ(fetch().issue, sold.issue);
  till.roles = {"audit"};
  EXPECT_THAT(refusal_of([&] { fetch(); }), refuses(Fault::kPermission, "may not fetch"));
  till.roles = {"sell"};
  call.message_id = "another";
  EXPECT_THAT(refusal_of([&] { fetch(); }), refuses(Fault::kCacheMiss, "another"));
  EXPECT_THAT(reads.notes,
              ElementsAre("till at 192.0.2.2: tokens fetched, 01234567897, entry " + ledger.requests[0].id));
}

TEST_F(Sale, ThatArrivedBeforeAFetchMissedGetsNoTokens) {
  const Origin origin{"192.0.2.1", clock.steady()};
  EXPECT_THAT(refusal_of([&] { fetch(); }), refuses(Fault::kCacheMiss, "none are being made"));
  EXPECT_THAT(refusal_of([&] { base::run_loop(vending.issue(till, call, origin)); }),
              refuses(Fault::kService, "has already said"));
  EXPECT_EQ(sell().issue.vend->token.block(), 1U);
}

TEST_F(Sale, IsPreviewedWithNothingRecordedChargedOrCounted) {
  till.calls_per_minute = 1;
  const hsm::Order order = preview();
  EXPECT_EQ(order.meter, meters.record->meter);
  EXPECT_EQ(order.transfer, sts::Transfer::credit(0, 100));
  EXPECT_THAT(steps, IsEmpty());
  EXPECT_EQ(sell().issue.vend->token.block(), 1U);

  call.meter = whole;
  meters.record->block_reason = "stolen";
  EXPECT_THAT(refusal_of([&] { preview(); }), refuses(Fault::kMeterBlocked, "stolen"));
}

}  // namespace
}  // namespace server
