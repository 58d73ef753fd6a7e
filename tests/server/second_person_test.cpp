// Who may be behind an account, and how sign-ins are counted.

#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include "server/accounts/sign_in_counts.h"
#include "server/approvals/holders.h"

namespace server {
namespace {

using namespace std::chrono_literals;

TEST(Holders, FollowAChainOfAccountsInBothDirections) {
  const Holders holders(
      {{"ann", "b"}, {"b", "c"}, {"ann", "d"}, {"shell: root", "eve"}, {"shell: root", "ann"}});
  EXPECT_EQ(holders.shared_by("ann", "c"), "ann");
  EXPECT_EQ(holders.shared_by("c", "b"), "b");
  EXPECT_EQ(holders.shared_by("c", "d"), "ann");
  EXPECT_EQ(holders.shared_by("ann", "eve"), std::nullopt);
}

TEST(Holders, AreClearedOnlyByAnApprovedPassword) {
  EXPECT_EQ(Holders({{"ann", "b"}, {"eve", "b"}}).shared_by("ann", "b"), "ann");
  EXPECT_EQ(Holders({{"ann", "b"}, {"shell: ann", "b"}}).shared_by("ann", "b"), "ann");
  const Holders cleared({{"ann", "b"}, {"b", "c"}, {"eve", "b", true}});
  EXPECT_EQ(cleared.shared_by("ann", "b"), std::nullopt);
  EXPECT_EQ(cleared.shared_by("ann", "c"), "ann");
}

RC_GTEST_PROP(Holders, JoinAllThatOnePersonCouldReach, ()) {
  const auto account =
      rc::gen::map(rc::gen::inRange(0, 8), [](int number) { return std::to_string(number); });
  const auto steps =
      *rc::gen::container<std::vector<std::pair<std::string, std::string>>>(rc::gen::pair(account, account));
  std::set<std::string> reached{"0"};
  std::vector<db::PasswordSetting> settings;
  for (const auto& [actor, user] : steps) {
    settings.push_back({actor, user});
    if (reached.contains(actor)) reached.insert(user);
  }
  const Holders holders(settings);
  for (const std::string& one : reached) {
    for (const std::string& other : reached) RC_ASSERT(holders.shared_by(one, other).has_value());
  }
}

TEST(SignInCounts, PutADayOfSignInsInAHundredEntriesAndLoseNone) {
  const SignInKind kind{"till", "10.0.0.1"};
  const base::Deadline start = base::Deadline() + 1h;
  SignInCounts counts;
  EXPECT_FALSE(counts.count_repeat(kind, start, {}));
  counts.recorded(kind, start);
  int entries = 0;
  std::int64_t total = 0;
  for (std::chrono::seconds passed = 1s; passed <= 24h; ++passed) {
    ASSERT_TRUE(counts.count_repeat(kind, start + passed, {}));
    const std::vector<SignInCounts::Count> due = counts.due(start + passed, passed == 24h);
    for (const SignInCounts::Count& count : due) total += count.times;
    entries += static_cast<int>(due.size());
    counts.saved(due, start + passed);
  }
  EXPECT_EQ(total, 86'400);
  EXPECT_LE(entries, 100);
  EXPECT_TRUE(counts.due(start + 25h, false).empty());
  EXPECT_FALSE(counts.count_repeat(kind, start + 25h, {}));
}

TEST(SignInCounts, BoundTheFailuresOfManyAddresses) {
  SignInCounts counts;
  const base::Deadline now = base::Deadline() + 1h;
  for (int address = 0; address < 1000; ++address)
    counts.count_failure({"(unknown)", std::to_string(address), "no such user"}, now, {});
  const std::vector<SignInCounts::Count> due = counts.due(now, false);
  ASSERT_EQ(due.size(), SignInCounts::kMostFailures + 1);
  EXPECT_EQ(due.back().kind.address, "other addresses");
  EXPECT_EQ(due.back().times, 900);
}

}  // namespace
}  // namespace server
