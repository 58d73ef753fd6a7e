// The ledger's protocol, through each failure of each commit.

#include <gmock/gmock.h>

#include "sts/refusal.h"
#include "tests/db/fakes.h"

namespace db {
namespace {

using namespace std::chrono_literals;
using base::run_loop;
using base::Task;
using testing::ElementsAre;
using testing::ElementsAreArray;
using testing::HasSubstr;
using Words = std::vector<std::string>;

class JournalTest : public testing::Test {
 protected:
  void SetUp() override { run_loop(readiness.probe()); }
  void TearDown() override {
    run_loop(callers.join());
    run_loop(journal.stop());
  }

  Request request(const std::string& message_id, int serial = 0) const {
    return {.arrived = clock.steady(),
            .message_id = message_id,
            .pan = sts::MeterPan::from_serial(fmt::format("{:010}", serial)),
            .claim = TidClaim{base::new_year(2030), base::new_year(2031)}};
  }

  /// As Vending does it. Notes what the caller is told.
  Task<> vend(Request record) {
    std::string& word = told[record.message_id];
    try {
      co_await journal.begin(record);
      const bool goes_on = record.decision == Decision::kGoOn && journal.may_ask_module(record);
      charges += goes_on ? 1 : 0;
      Result result;
      if (goes_on) result = {.outcome = Outcome::kIssued, .issue = sts::Issue()};
      bool stands = false;
      if (record.decision != Decision::kReplay) stands = co_await journal.finish(record, result);
      if (record.decision != Decision::kReplay) word = goes_on && stands ? "tokens" : "refusal";
    } catch (const Error&) {
      word = "error";
    } catch (const sts::Refusal& refusal) {
      word = refusal.what();
    }
  }

  std::string sell(const std::string& message_id) {
    run_loop(vend(request(message_id)));
    return told[message_id];
  }

  Task<> fetch(std::string message_id) {
    const std::optional<LedgerEntry> entry = co_await journal.find_or_rule_out(0, message_id);
    fetched = entry ? "tokens" : "miss";
  }

  static void let_others_run(int turns = 100) {
    for (int turn = 0; turn < turns; ++turn) run_loop(base::yield());
  }

  FakeClock clock;
  FakeStore store{clock};
  Deadlines deadlines;
  Readiness readiness{store, clock, deadlines};
  Journal journal{store, readiness, clock, deadlines, 2};
  base::TaskGroup callers;
  std::map<std::string, std::string> told;
  std::string fetched;
  int charges = 0;
};

struct Walk {
  std::string name;
  Script first_commit;
  Script second_commit;
  std::string told;
  int charges = 0;
  Words ledger;  ///< once the database is well again
};

std::ostream& operator<<(std::ostream& out, const Walk& walk) { return out << walk.name; }

class EachFailure : public JournalTest, public testing::WithParamInterface<Walk> {};

TEST_P(EachFailure, EndsWithACallerAndALedgerThatAgree) {
  store.request_commits = GetParam().first_commit;
  store.result_commits = GetParam().second_commit;
  EXPECT_EQ(sell("sale"), GetParam().told);
  store.request_commits = store.result_commits = {};
  let_others_run();
  EXPECT_EQ(charges, GetParam().charges);
  EXPECT_THAT(store.outcomes("sale"), ElementsAreArray(GetParam().ledger));

  run_loop(fetch("sale"));
  EXPECT_EQ(fetched, GetParam().ledger == Words{"issued"} ? "tokens" : "miss");
  run_loop(readiness.probe());
  EXPECT_EQ(sell("next"), "tokens");
}

using enum Fate;
const std::vector<Walk> kWalks{
    {"None", {}, {}, "tokens", 1, {"issued"}},
    {"FirstRejected", {{kRejected}}, {}, "error", 0, {}},
    {"FirstUnavailable", {{kUnavailable}}, {}, "error", 0, {}},
    {"FirstReadOnly", {{kReadOnly}}, {}, "error", 0, {}},
    {"FirstRequestLost", {{kRequestLost}}, {}, "error", 0, {}},
    {"FirstReplyLost", {{kReplyLost}}, {}, "error", 0, {"refused"}},
    {"FirstReplyLostAndThenMore", {{kReplyLost}}, {{kUnavailable, kReplyLost}}, "error", 0, {"refused"}},
    {"SecondRejected", {}, {{kRejected}}, "error", 1, {"withheld"}},
    {"SecondUnavailableOnce", {}, {{kUnavailable}}, "tokens", 1, {"issued"}},
    {"SecondReadOnlyAWhile", {}, {{kReadOnly, kReadOnly, kUnavailable}}, "tokens", 1, {"issued"}},
    {"SecondRequestLostOnce", {}, {{kRequestLost}}, "tokens", 1, {"issued"}},
    {"SecondReplyLostOnce", {}, {{kReplyLost}}, "tokens", 1, {"issued"}},
    {"SecondUnavailableForLong", {}, {{}, kUnavailable}, "error", 1, {"withheld"}},
    {"SecondRequestLostForLong", {}, {{}, kRequestLost}, "error", 1, {"withheld"}},
    {"SecondReplyLostForLong", {}, {{}, kReplyLost}, "error", 1, {"issued"}},
};
INSTANTIATE_TEST_SUITE_P(Journal, EachFailure, testing::ValuesIn(kWalks), testing::PrintToStringParamName());

TEST_F(JournalTest, ARequestThatAnotherNodeGaveUpGivesNoTokensAndAsksNoOtherModule) {
  Request record = request("sale");
  run_loop(journal.begin(record));
  EXPECT_TRUE(run_loop(journal.fail_over(record, 1, {}, "b")));
  store.failover_commits = {{kReplyLost}};
  EXPECT_FALSE(run_loop(journal.fail_over(record, 2, {}, "a")));
  store.are_nodes_dead = true;
  run_loop(fetch("sale"));
  EXPECT_EQ(fetched, "miss");
  EXPECT_FALSE(run_loop(journal.fail_over(record, 3, {}, "b")));
  EXPECT_FALSE(run_loop(journal.finish(record, {.outcome = Outcome::kIssued, .issue = sts::Issue()})));
}

TEST_F(JournalTest, NoModuleIsAskedWhileAResultCannotBeSavedThoughProbesSucceed) {
  Request queued = request("queued", 1);
  run_loop(journal.begin(queued));
  store.result_commits.then = kRejected;
  EXPECT_EQ(sell("first"), "error");
  let_others_run();
  run_loop(readiness.probe());
  EXPECT_FALSE(journal.may_ask_module(queued));
  EXPECT_THAT(sell("second"), HasSubstr("cannot sell"));
  EXPECT_EQ(charges, 1);
  store.result_commits = {};
  let_others_run();
  run_loop(readiness.probe());
  EXPECT_TRUE(journal.may_ask_module(queued));
}

TEST_F(JournalTest, NoModuleIsAskedOnceAnyNodeMayGiveTheRequestUp) {
  Request record = request("slow");
  run_loop(journal.begin(record));
  clock.elapsed += deadlines.longest_request();
  run_loop(readiness.probe());
  EXPECT_FALSE(journal.may_ask_module(record));
  EXPECT_GT(Deadlines{.link = 600s}.longest_request(), 600s + Deadlines::kLatestAttempt);
}

TEST_F(JournalTest, ARejectedRequestCostsNoOtherInItsBatch) {
  int serial = 0;
  for (const char* name : {"a", "rejected", "b"}) callers.spawn(vend(request(name, ++serial)));
  run_loop(callers.join());
  EXPECT_THAT(store.batch_sizes, ElementsAre(3, 1, 1, 1));
  EXPECT_EQ(told, (decltype(told){{"a", "tokens"}, {"b", "tokens"}, {"rejected", "error"}}));
}

TEST_F(JournalTest, RequestsThatDependOnEachOtherGoInSeparateBatches) {
  for (const char* name : {"a", "b"}) callers.spawn(vend(request(name, 1)));
  for (const int serial : {2, 3}) {
    Request twin = request("twin", serial);
    twin.safe_replay = true;
    callers.spawn(vend(twin));
  }
  run_loop(callers.join());
  EXPECT_THAT(store.batch_sizes, ElementsAre(2, 2));
  EXPECT_THAT(store.outcomes("twin"), ElementsAre("issued"));
  EXPECT_EQ(charges, 3);
}

TEST_F(JournalTest, ARequestThatWaitsForALockHoldsUpNoResult) {
  Request paid = request("paid", 1);
  run_loop(journal.begin(paid));
  store.request_commits = {{kHeldBefore}};
  callers.spawn(vend(request("blocked")));
  EXPECT_TRUE(run_loop(journal.finish(paid, {.outcome = Outcome::kIssued, .issue = sts::Issue()})));
  let_others_run();
  EXPECT_EQ(told["blocked"], "");
  store.released.notify_all();
}

TEST_F(JournalTest, AStepOfTheDatabasesClockCostsASecondTryAndALongJumpTheSale) {
  for (const std::chrono::seconds error : {240s, -600s}) {
    store.error = error;
    EXPECT_EQ(sell("step"), "tokens");
    EXPECT_LT(std::chrono::abs(store.requests.back().sent_by_database - store.now()), 1s);
  }
  store.error = std::chrono::days(120);
  EXPECT_THAT(sell("jump"), HasSubstr("10368000 s behind the database's"));
  EXPECT_THAT(store.outcomes("jump"), ElementsAre());
}

TEST_F(JournalTest, TokensAreGivenAgainOnlyOnceTheyAreKnownToBeDurable) {
  sell("sale");
  store.repeat_commits = {{kReplyLost}};
  EXPECT_THROW(run_loop(fetch("sale")), Error);
}

TEST_F(JournalTest, AMissThatMayNotBeRecordedIsNotReported) {
  for (const Fate fate : {kRejected, kUnavailable, kRequestLost, kReplyLost}) {
    store.miss_commits = {{fate}};
    EXPECT_THROW(run_loop(fetch("sale")), Error);
  }
}

TEST_F(JournalTest, ARequestThatIsSentAfterAMissIsServed) {
  run_loop(fetch("sale"));
  EXPECT_EQ(sell("sale"), "tokens");
}

TEST_F(JournalTest, AMissThatAWrongClockDatedStillRulesOutWhatCameBeforeItAndNothingAfter) {
  for (const std::chrono::seconds error : {-120s, 120s}) {
    const std::string name = std::to_string(error.count());
    store.request_commits = {{kHeldBefore}};
    callers.spawn(vend(request(name)));
    let_others_run();
    store.error = error;
    run_loop(readiness.probe());
    run_loop(fetch(name));
    store.error = 0s;
    store.released.notify_all();
    let_others_run();
    EXPECT_EQ(told[name], "refusal");
    run_loop(readiness.probe());
    EXPECT_EQ(sell(name), "tokens");
  }
}

/// Where the vend is held; where the fetch is; and by how many seconds the database's clock jumps meanwhile.
using Race = std::tuple<int, Fate, int>;
class CacheMissRace : public JournalTest, public testing::WithParamInterface<Race> {};

TEST_P(CacheMissRace, TheFetchAndTheVendNeverDisagree) {
  const auto [vend_stage, fetch_fate, jump] = GetParam();
  const Request read_by_node = request("raced");
  Script& held = vend_stage < 3 ? store.request_commits : store.result_commits;
  if (vend_stage > 0) {
    held = {{vend_stage % 2 == 1 ? kHeldBefore : kHeldAfter}};
    callers.spawn(vend(read_by_node));
    let_others_run();
  }
  store.miss_commits = {{fetch_fate}};
  callers.spawn(fetch("raced"));
  let_others_run();
  store.error = std::chrono::seconds(jump);
  run_loop(readiness.probe());
  if (vend_stage == 0) callers.spawn(vend(read_by_node));  // its access token was being checked
  let_others_run();
  store.released.notify_all();
  run_loop(callers.join());
  EXPECT_EQ(fetched, told["raced"] == "tokens" ? "tokens" : "miss");
  EXPECT_EQ(charges, fetched == "tokens" ? 1 : 0);
}

INSTANTIATE_TEST_SUITE_P(Journal, CacheMissRace,
                         testing::Combine(testing::Range(0, 5),
                                          testing::Values(kSucceeds, kHeldBefore, kHeldAfter),
                                          testing::Values(0, 240, -240)));

}  // namespace
}  // namespace db
