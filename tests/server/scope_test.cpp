// What a user who is limited to some supply groups may touch.

#include "server/accounts/scope.h"

#include "tests/server/fakes.h"

namespace server {
namespace {

using sts::Fault;

TEST(Scope, CoversWhatStaysWithinItsGroupsAndWithoutALimitEverything) {
  const db::User limited{.name = "ann", .supply_groups = {1, 2}};
  const db::User unlimited{.name = "bob"};
  const std::vector<std::pair<db::SupplyGroups, bool>> cases{
      {std::set<int>(), true}, {std::set{2}, true},     {std::set{1, 2}, true},
      {std::set{3}, false},    {std::set{2, 3}, false}, {std::nullopt, false},
  };
  for (const auto& [concerned, is_covered] : cases) {
    SCOPED_TRACE(testing::PrintToString(concerned));
    EXPECT_EQ(Scope(limited).covers(concerned), is_covered);
    EXPECT_TRUE(Scope(unlimited).covers(concerned));
    EXPECT_TRUE(Scope().covers(concerned));
  }
}

TEST(Scope, NamesInARefusalOnlyAGroupThatTheCallerGave) {
  const db::User user{.name = "ann", .supply_groups = {600'001}};
  const sts::Meter stored{.key = {sts::Sgc(600'002), sts::Krn(1)}};
  EXPECT_THAT(refusal_of([&] { Scope(user).require(stored.key.sgc); }),
              refuses(Fault::kPermission, "600002"));
  EXPECT_THAT(refusal_of([&] { Scope(user).require(stored); }),
              testing::AllOf(refuses(Fault::kPermission, "This meter"), Not(testing::HasSubstr("600002"))));
}

TEST(Scope, NarrowsASearchToTheGroupAskedForOrElseToItsOwn) {
  const db::User user{.name = "ann", .supply_groups = {1, 2}};
  EXPECT_EQ(Scope(user).narrowed_to(std::nullopt), user.supply_groups);
  EXPECT_EQ(Scope(user).narrowed_to(sts::Sgc(2)), std::set{2});
  EXPECT_THAT(refusal_of([&] { Scope(user).narrowed_to(sts::Sgc(3)); }),
              refuses(Fault::kPermission, "sgc 3"));
  EXPECT_EQ(Scope().narrowed_to(sts::Sgc(3)), std::set{3});
  EXPECT_EQ(Scope().narrowed_to(std::nullopt), std::set<int>());
}

TEST(Scope, TakesAnAccountWithoutALimitToConcernEveryGroup) {
  EXPECT_EQ(groups_of({}), std::nullopt);
  EXPECT_EQ(groups_of({.supply_groups = {1}}), std::set{1});
}

}  // namespace
}  // namespace server
