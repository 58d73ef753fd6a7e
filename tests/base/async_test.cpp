#include <array>
#include <csignal>

#include <gmock/gmock.h>
#include <unistd.h>

#include "base/async/batcher.h"
#include "base/async/worker.h"

namespace base {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;

Task<int> one() { co_return 1; }

Task<int> count_to(int most) {
  int total = 0;
  while (total < most) total += co_await one();
  co_return total;
}

TEST(Loop, ALongRunOfTasksThatNeverWaitNeedsNoStack) { EXPECT_EQ(run_loop(count_to(1'000'000)), 1'000'000); }

TEST(Loop, AWorkerPassesOnResultsAndExceptions) {
  Worker worker;
  auto succeed = [] { return 7; };
  auto fail = [] { throw std::range_error("no"); };
  EXPECT_EQ(run_loop(worker.run(succeed)), 7);
  EXPECT_THROW(run_loop(worker.run(fail)), std::range_error);
  EXPECT_EQ(worker.load(), 0U);
}

/// Doubles numbers, and fails a batch that has a zero.
struct Doubler {
  Task<> process(std::vector<int*>& batch) {
    sizes.push_back(batch.size());
    co_await sleep(1ms);
    for (int* number : batch) {
      if (*number == 0) throw std::domain_error("zero");
      *number *= 2;
    }
  }

  Task<> add(int number) {
    try {
      co_await batcher.add(number);
      sum += number;
    } catch (const std::domain_error&) {
      ++failures;
    }
  }

  Task<> add_at_once(int first, int last) {
    TaskGroup callers;
    for (int number = first; number <= last; ++number) callers.spawn(add(number));
    co_await callers.join();
  }

  Batcher<int> batcher{[this](auto& batch) { return process(batch); }};
  std::vector<std::size_t> sizes;
  int sum = 0;
  int failures = 0;
};

TEST(Batcher, CallersShareAStepAndItsFailure) {
  Doubler doubler;
  run_loop(doubler.add_at_once(1, 200));
  run_loop(doubler.add_at_once(0, 2));
  EXPECT_THAT(doubler.sizes, ElementsAre(128, 72, 3));
  EXPECT_EQ(doubler.sum, 200 * 201);
  EXPECT_EQ(doubler.failures, 3);
}

TEST(Batcher, ABatchThatStallsHoldsUpNoOther) {
  Event released;
  std::vector<int> finished;
  const auto stall_the_first = [](Event& event, std::vector<int*>& batch) -> Task<> {
    if (*batch.front() == 1) co_await event.wait();
  };
  Batcher<int> batcher([&](auto& batch) { return stall_the_first(released, batch); }, {.count = 2});
  const auto add = [](Batcher<int>& to, int number, std::vector<int>& done) -> Task<> {
    co_await to.add(number);
    done.push_back(number);
  };
  TaskGroup callers;
  callers.spawn(add(batcher, 1, finished));
  run_loop(yield());
  run_loop(add(batcher, 2, finished));
  released.notify_all();
  run_loop(callers.join());
  run_loop(batcher.stop());
  EXPECT_THAT(finished, ElementsAre(2, 1));
}

TEST(Event, ADeadlineEndsAWaitAndNeverEarly) {
  Event event;
  const Deadline deadline = after(3ms);
  EXPECT_FALSE(run_loop(event.wait(deadline)));
  EXPECT_GE(Clock::now(), deadline);
  post([&] { event.notify_all(); });
  EXPECT_TRUE(run_loop(event.wait()));
}

TEST(Watch, WaitsForBytesADeadlineOrAnInterruption) {
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe(ends.data()), 0);
  Watch reader{UniqueFd(ends[0])};
  const UniqueFd writer(ends[1]);
  const auto wait = [&](Deadline deadline) {
    return run_loop(reader.wait(Watch::Until::kReadable, deadline));
  };

  EXPECT_FALSE(wait(after(1ms)));
  post([&] { reader.interrupt(); });
  EXPECT_FALSE(wait(kNever));
  ASSERT_EQ(write(writer.get(), "x", 1), 1);
  run_loop(sleep(1ms));  // the byte comes while nobody waits
  EXPECT_TRUE(wait(kNever));
  EXPECT_TRUE(wait(after(-1s)));
}

TEST(Watch, RefusesADescriptorThatCouldNotBeOpened) { EXPECT_THROW(Watch{UniqueFd()}, std::system_error); }

TEST(Signals, OneThatComesBeforeTheWaitIsKept) {
  Signals signals{SIGUSR1};
  ASSERT_EQ(raise(SIGUSR1), 0);
  run_loop(sleep(1ms));
  EXPECT_EQ(run_loop(signals.next()), SIGUSR1);
}

}  // namespace
}  // namespace base
