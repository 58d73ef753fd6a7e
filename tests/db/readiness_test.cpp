#include <gmock/gmock.h>

#include "tests/db/fakes.h"

namespace db {
namespace {

using namespace std::chrono_literals;

class ReadinessTest : public testing::Test {
 protected:
  std::string cause() const { return readiness.trouble().value_or(Trouble()).cause; }
  std::string cause_after_probe() {
    base::run_loop(readiness.probe());
    return cause();
  }

  FakeClock clock;
  FakeStore store{clock};
  Readiness readiness{store, clock, {}};
};

TEST_F(ReadinessTest, NeedsARecentCommit) {
  EXPECT_EQ(cause(), "the database does not answer");
  EXPECT_EQ(cause_after_probe(), "");
  clock.elapsed += Deadlines::kLongestUnproven;
  EXPECT_EQ(cause(), "the database does not answer");
  EXPECT_FALSE(readiness.can_store_results());
}

TEST_F(ReadinessTest, OneLostConnectionIsNoTroubleAndTwoAre) {
  store.probes = {{Fate::kReplyLost, Fate::kSucceeds, Fate::kReplyLost, Fate::kUnavailable, Fate::kReadOnly}};
  for (const char* expected : {"", "the database does not answer", "the database is read-only", ""})
    EXPECT_EQ(cause_after_probe(), expected);
}

TEST_F(ReadinessTest, AProbeFromBeforeAFailureDoesNotClearIt) {
  store.probes = {{Fate::kHeldAfter}};
  base::TaskGroup group;
  group.spawn([](Readiness& of) -> base::Task<> { co_await of.probe(); }(readiness));
  base::run_loop(base::sleep(1ms));
  readiness.note_failure({Error::Kind::kUnavailable, "", Error::Cause::kFull});
  store.released.notify_all();
  base::run_loop(group.join());
  EXPECT_EQ(cause(), "the database's disk is full");
  EXPECT_EQ(cause_after_probe(), "");
  EXPECT_GT(store.trials.back(), 100);
}

TEST_F(ReadinessTest, FollowsTheNodesClockAtOnce) {
  cause_after_probe();
  clock.error = 899s;
  EXPECT_EQ(cause(), "");
  clock.error = -901s;
  EXPECT_EQ(cause(), "this node's clock is 901 s behind the database's");
  EXPECT_TRUE(readiness.can_store_results());
}

TEST_F(ReadinessTest, AHorizonInTheFutureStopsOnlyOrdinarySales) {
  store.horizon = base::new_year(2031);
  EXPECT_EQ(cause_after_probe(), "the database refuses TIDs before 2031-01-01T00:00:00Z");
  EXPECT_FALSE(readiness.trouble_for_all());
}

TEST(DatabaseTime, KeepsItsBestReadingAndIsNeverAhead) {
  const base::Deadline start = base::Deadline() + 1h;
  const Instant shown = base::new_year(2030);
  DatabaseTime time;
  time.note(shown + 1ms, start, start + 10ms);
  EXPECT_EQ(time.at(start), shown - 9ms);
  time.note(shown + 1001ms, start + 1s, start + 1002ms);
  time.note(shown + 2001ms, start + 2s, start + 9s);
  EXPECT_EQ(time.at(start), shown - 1ms);
}

TEST(RequestIds, AreDistinctAndInTheOrderOfTheirTimes) {
  const Instant time = base::new_year(2030);
  std::vector<std::string> ids;
  for (const auto later : {0us, 0us, 1us, 999us, 1000us, 70'000'000us})
    ids.push_back(new_request_id(time + later));
  EXPECT_EQ(std::ranges::adjacent_find(ids, std::greater_equal()), ids.end());
  EXPECT_TRUE(is_request_id(ids.front()));
  EXPECT_THAT(ids.front(), testing::StartsWith("01b8dac5-b400-7000-"));
}

}  // namespace
}  // namespace db
