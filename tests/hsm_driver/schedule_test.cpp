// The pool's decisions, which need no thread, port or module.

#include "hsm_driver/pool/schedule.h"

#include <gmock/gmock.h>
#include <rapidcheck.h>

#include "hsm_driver/pool/choice.h"
#include "hsm_driver/pool/timetable.h"

namespace hsm {
namespace {

using namespace std::chrono_literals;

/// A small letter adds an order, a capital a command, and a dot takes a job. Gives the jobs that were taken.
std::string jobs_taken(std::string_view events) {
  Schedule<char> schedule;
  std::string taken;
  for (const char event : events) {
    if (event == '.') {
      taken += schedule.take();
    } else if (event >= 'a') {
      schedule.add_order(event);
    } else {
      schedule.add_command(event);
    }
  }
  return taken;
}

TEST(Schedule, LetsTheOrdersThatACommandHeldUpGoBeforeTheNext) {
  EXPECT_EQ(jobs_taken("ABC.ab...."), "AabBC");
  EXPECT_EQ(jobs_taken("AB.a.b.."), "AaBb");
  EXPECT_EQ(jobs_taken("abc.A..."), "aAbc");
  EXPECT_EQ(jobs_taken("abc..."), "abc");
}

TEST(Schedule, MakesNoOrderWaitForTwoCommandsAndStarvesNoCommand) {
  EXPECT_TRUE(rc::check([] {
    Schedule<bool> schedule;  // of whether the job is an order
    std::deque<int> waiting;  // for each order, the commands that it has waited for
    bool is_command_running = false;
    int commands_waiting = 0;
    for (const int event :
         *rc::gen::container<std::vector<int>>(300, rc::gen::resize(100, rc::gen::inRange(0, 4)))) {
      if (event == 0) {
        schedule.add_order(true);
        waiting.push_back(is_command_running ? 1 : 0);
      } else if (event == 1) {
        schedule.add_command(false);
        ++commands_waiting;
      } else if (!schedule.is_empty()) {
        is_command_running = !schedule.take();
        if (is_command_running) {
          --commands_waiting;
          for (int& commands : waiting) RC_ASSERT(++commands == 1);
        } else {
          RC_ASSERT(commands_waiting == 0 || waiting.front() == 1);
          waiting.pop_front();
        }
      }
    }
  }));
}

/// Each letter adds an order of that user, a capital one for a batch, and a dot takes a job.
std::string turns(std::string_view events) {
  Schedule<char> schedule;
  std::string taken;
  for (const char event : events) {
    if (event == '.') {
      taken += schedule.take();
    } else {
      schedule.add_order(event, {event, event < 'a'});
    }
  }
  return taken;
}

TEST(Schedule, GivesUsersTurnsAndPutsANewcomerFirst) {
  EXPECT_EQ(turns("aaaabb......"), "ababaa");
  EXPECT_EQ(turns("aaaabbbbcccc.......t.."), "abcabcatb");
}

TEST(Schedule, GivesABatchOneTurnInEightWhileThereAreSales) {
  EXPECT_EQ(turns("BBBaaaaaaaaaaaa..............."), "aaBaaaaaaaaBaaB");
  EXPECT_EQ(turns("BBB.a.a.."), "BaaB");
}

TEST(Schedule, TakesAnOverdueOrderOutOfTurn) {
  const Time start;
  Schedule<char> schedule;
  schedule.add_order('B', {1, true}, start + 1s);
  schedule.add_order('a', {2});
  schedule.add_order('a', {2});
  EXPECT_EQ(schedule.take(start), 'a');
  EXPECT_EQ(schedule.take(start + 2s), 'B');
}

TEST(Schedule, LetsEachOtherShareGoAtMostTwiceBeforeASaleAndOneCommand) {
  EXPECT_TRUE(rc::check([] {
    constexpr int kCommand = 0;
    constexpr int kTill = 1;
    Schedule<int> schedule;
    std::optional<std::map<int, int>> passed_by;  // while the till's one sale waits
    for (const int event :
         *rc::gen::container<std::vector<int>>(600, rc::gen::resize(100, rc::gen::inRange(0, 9)))) {
      if (event == kCommand) {
        schedule.add_command(kCommand);
      } else if (event < 5 && (event != kTill || !passed_by)) {
        schedule.add_order(event, {event, event == 4});
        if (event == kTill) passed_by.emplace();
      } else if (!schedule.is_empty()) {
        const int taken = schedule.take();
        if (taken == kTill) passed_by.reset();
        if (passed_by) RC_ASSERT(++(*passed_by)[taken] <= (taken == kCommand ? 1 : 2));
      }
    }
  }));
}

TEST(Shares, CountOnlyTheOrdersThatWouldGoFirst) {
  const std::map<Share, std::size_t> waiting{{{1}, 160}, {{2}, 3}, {{2, true}, 10}};
  EXPECT_EQ(orders_ahead(waiting, {3}), 0U);
  EXPECT_EQ(orders_ahead(waiting, {2}), 6U);
  EXPECT_EQ(orders_ahead(waiting, {1}), 173U);
  EXPECT_EQ(orders_ahead(waiting, {2, true}), 93U);
}

Timetable after_one_round(bool is_shared, Time now) {
  Timetable timetable(is_shared);
  for (const Check check : {Check::kIdentity, Check::kLicence, Check::kClock, Check::kSetAside})
    timetable.done(check, 60ms, now);
  timetable.done(Check::kRegister, 200ms, now);
  timetable.done(Check::kSlots, 5s, now);
  return timetable;
}

/// The link's time that checks take in an hour, by check.
std::map<Check, Duration> hour_of_checks(bool is_shared, bool is_busy, bool has_backlog) {
  Time now = Time() + 24h;
  const Time end = now + 1h;
  Timetable timetable = after_one_round(is_shared, now);
  std::map<Check, Duration> spent;
  while (now < end) {
    const Timetable::Turn turn = timetable.next(is_busy, has_backlog);
    const Duration took = turn.check == Check::kSlots ? 5s : turn.check == Check::kRegister ? 200ms : 60ms;
    now = std::max(now, turn.at) + took;
    timetable.done(turn.check, took, now);
    spent[turn.check] += took;
  }
  return spent;
}

TEST(Timetable, TakesASixtiethOfABusyLinkAndStillMakesEveryCheck) {
  for (const bool has_backlog : {false, true}) {
    Duration total{};
    const std::map<Check, Duration> spent = hour_of_checks(true, true, has_backlog);
    for (const auto& [check, time] : spent) total += time;
    EXPECT_EQ(spent.size(), 6U);
    EXPECT_LE(total, 65s);
  }
}

TEST(Timetable, ListsManyRegistersSeldomAndWorksOffABacklogWhenIdle) {
  EXPECT_EQ(hour_of_checks(false, false, false)[Check::kSlots], 5s);
  EXPECT_EQ(hour_of_checks(true, false, false)[Check::kSlots], 55s);
  EXPECT_LT(hour_of_checks(false, false, false)[Check::kRegister], 6min);
  EXPECT_GT(hour_of_checks(false, false, true)[Check::kRegister], 50min);
  EXPECT_GT(hour_of_checks(false, false, true)[Check::kIdentity], 60s);
}

class Choosing : public testing::Test {
 protected:
  Choosing() {
    newer_.id.krn = sts::Krn(2);
    for (ModuleView* module : {&both_, &old_only_}) module->keys[older_.id] = {1, older_};
    both_.keys[newer_.id] = {2, newer_};
    with_change_.key_change = {newer_};
  }

  /// Such as "both, changed".
  std::string choice(const std::vector<Candidate>& modules, const Refused& refused = {}) const {
    const std::optional<Choice> found =
        choose({&with_change_, &plain_}, modules, refused, base::new_year(2030));
    if (!found) return "none";
    return modules.at(found->module).view->name + (found->order == &with_change_ ? ", changed" : "");
  }

  sts::KeyAttributes older_{.id = {sts::Sgc(1), sts::Krn(1)}};
  sts::KeyAttributes newer_ = older_;
  ModuleView both_{.name = "both", .health = Health::kReady, .identity = Identity()};
  ModuleView old_only_{.name = "old", .health = Health::kReady, .identity = Identity()};
  Order plain_{.key = older_};
  Order with_change_ = plain_;
};

TEST_F(Choosing, PrefersAKeyChangeToSpeedButNeverToASale) {
  EXPECT_EQ(choice({{&old_only_, 1s}, {&both_, 9s}}), "both, changed");
  EXPECT_EQ(choice({{&old_only_, 1s}, {.view = &both_, .is_full = true}}), "old");
  EXPECT_EQ(choice({{&old_only_, 1s}, {.view = &both_, .is_tied_up = true}}), "old");
  EXPECT_EQ(choice({{&both_}}, {{&with_change_, "both"}}), "both");
  EXPECT_EQ(choice({{&both_}}, {{&with_change_, "both"}, {&plain_, "both"}}), "none");
  both_.health = Health::kAbsent;
  EXPECT_EQ(choice({{&both_}, {&old_only_, 1s}}), "old");
}

TEST_F(Choosing, TakesTheModuleThatIsDoneSoonestAndIsNotLoadingThatSlot) {
  ModuleView twin = both_;
  twin.name = "twin";
  EXPECT_EQ(choice({{&both_, 2s}, {&twin, 1s}}), "twin, changed");
  twin.slot_in_load = "another";
  EXPECT_EQ(choice({{&both_, 2s}, {&twin, 1s}}), "twin, changed");
  twin.slot_in_load = older_.slot;
  EXPECT_EQ(choice({{&both_, 2s}, {&twin, 1s}}), "both, changed");
}

}  // namespace
}  // namespace hsm
