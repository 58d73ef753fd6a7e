#pragma once

#include <deque>
#include <functional>
#include <vector>

#include "base/async/loop.h"

namespace base {

/// How many batches may be under way at once, and when one more is worth its cost.
struct Lanes {
  std::size_t count = 1;
  std::size_t crowd = 64;  ///< a lane opens when this many items wait
  /// A lane also opens when items have waited this long.
  Clock::duration stall = std::chrono::milliseconds(20);
};

/// Lets concurrent callers share one slow step, such as a commit. An item that finds the batcher idle
/// goes at once; those that come while a batch is under way form the next one.
template <class Item>
class Batcher {
 public:
  using Batch = std::vector<Item*>;
  static constexpr std::size_t kLargestBatch = 128;

  /// `process` writes each item's answer into the item. If it throws, so does add() for the whole batch.
  /// With more than one lane, await stop() before the batcher ends.
  explicit Batcher(std::function<Task<>(Batch&)> process, Lanes lanes = {})
      : process_(std::move(process)), lanes_(lanes) {}

  Task<> add(Item& item) {
    Caller caller{item};
    waiting_.push_back(&caller);
    if (running_ == 0 || waiting_.size() == lanes_.crowd) {
      open_lane();
    } else if (lanes_.count > 1 && !std::exchange(is_watched_, true)) {
      tasks_.spawn(watch_for_stall());
    }
    co_await caller.done.wait();
  }

  Task<> stop() { return tasks_.join(); }

 private:
  struct Caller {
    Item& item;
    Promise<> done;
  };

  void open_lane() {
    if (running_ < lanes_.count) tasks_.spawn(run_lane());
  }

  Task<> run_lane() {
    ++running_;
    co_await yield();  // requests that arrived together go together
    while (!waiting_.empty()) {
      Batch batch;
      std::vector<Caller*> callers;
      for (; !waiting_.empty() && batch.size() < kLargestBatch; waiting_.pop_front()) {
        batch.push_back(&waiting_.front()->item);
        callers.push_back(waiting_.front());
      }
      ++batches_;
      if (waiting_.size() >= lanes_.crowd) open_lane();
      try {
        co_await process_(batch);
      } catch (...) {
        for (Caller* caller : callers) caller->done.fail(std::current_exception());
      }
      // The callers run once the next batch is on its way, so that their work overlaps its wait.
      post([callers = std::move(callers)] {
        for (Caller* caller : callers) caller->done.deliver();
      });
    }
    --running_;
  }

  Task<> watch_for_stall() {
    for (bool goes_on = true; goes_on && !waiting_.empty();) {
      const std::size_t before = batches_;
      goes_on = co_await tasks_.rest(lanes_.stall);
      if (batches_ == before && !waiting_.empty()) open_lane();
    }
    is_watched_ = false;
  }

  std::function<Task<>(Batch&)> process_;
  Lanes lanes_;
  std::deque<Caller*> waiting_;
  std::size_t running_ = 0;
  std::size_t batches_ = 0;
  bool is_watched_ = false;
  TaskGroup tasks_;
};

}  // namespace base
