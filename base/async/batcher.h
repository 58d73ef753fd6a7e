#pragma once

#include <deque>
#include <functional>
#include <vector>

#include "base/async/loop.h"
#include "base/log.h"

namespace base {

/// Lets concurrent callers share one slow step, such as a commit. An item that finds the batcher idle
/// goes at once; those that come while a batch is under way form the next one.
template <class Item>
class Batcher {
 public:
  using Batch = std::vector<Item*>;
  static constexpr std::size_t kLargestBatch = 128;

  /// `process` writes each item's answer into the item. If it throws, so does add() for the whole batch.
  explicit Batcher(std::function<Task<>(Batch&)> process) : process_(std::move(process)) {}

  Task<> add(Item& item) {
    Promise<> done;
    waiting_.push_back({&item, &done});
    if (!std::exchange(running_, true)) tasks_.spawn(run());
    co_await done.wait();
  }

 private:
  struct Entry {
    Item* item;
    Promise<>* done;
  };

  Task<> run() {
    co_await yield();  // requests that arrived together go together
    while (!waiting_.empty()) {
      Batch batch;
      std::vector<Promise<>*> promises;
      for (; !waiting_.empty() && batch.size() < kLargestBatch; waiting_.pop_front()) {
        batch.push_back(waiting_.front().item);
        promises.push_back(waiting_.front().done);
      }
      try {
        co_await process_(batch);
      } catch (...) {
        for (Promise<>* done : promises) done->fail(std::current_exception());
      }
      // Posted, so that the next batch is on its way while these callers run.
      post([promises = std::move(promises)] {
        const HeldLog one_write;
        for (Promise<>* done : promises) done->deliver();
      });
    }
    running_ = false;
  }

  std::function<Task<>(Batch&)> process_;
  std::deque<Entry> waiting_;
  bool running_ = false;
  TaskGroup tasks_;
};

}  // namespace base
