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

  /// When the caller of add() runs again.
  enum class Resume {
    kBesideNextBatch,  ///< once that is on its way
    kBeforeNextBatch,  ///< in time to add another item to it
  };

  Task<> add(Item& item, Resume resume = Resume::kBesideNextBatch) {
    Caller caller{item, resume};
    waiting_.push_back(&caller);
    if (!std::exchange(running_, true)) tasks_.spawn(run());
    co_await caller.done.wait();
  }

 private:
  struct Caller {
    Item& item;
    Resume resume;
    Promise<> done;
  };

  Task<> run() {
    co_await yield();  // requests that arrived together go together
    while (!waiting_.empty()) {
      Batch batch;
      std::vector<Caller*> callers;
      for (; !waiting_.empty() && batch.size() < kLargestBatch; waiting_.pop_front()) {
        batch.push_back(&waiting_.front()->item);
        callers.push_back(waiting_.front());
      }
      try {
        co_await process_(batch);
      } catch (...) {
        for (Caller* caller : callers) caller->done.fail(std::current_exception());
      }
      resume_all(callers);
    }
    running_ = false;
  }

  static void resume_all(const std::vector<Caller*>& callers) {
    std::vector<Caller*> later;
    for (Caller* caller : callers) {
      caller->resume == Resume::kBeforeNextBatch ? caller->done.deliver() : later.push_back(caller);
    }
    if (later.empty()) return;
    post([later = std::move(later)] {
      const HeldLog one_write;
      for (Caller* caller : later) caller->done.deliver();
    });
  }

  std::function<Task<>(Batch&)> process_;
  std::deque<Caller*> waiting_;
  bool running_ = false;
  TaskGroup tasks_;
};

}  // namespace base
