#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "base/async/loop.h"

namespace base {

/// Threads that do blocking work for coroutines, in order of arrival. The caller bounds the queue.
class Worker {
 public:
  explicit Worker(int threads = 1);
  ~Worker();

  /// Calls the function on one of the threads, and gives its result or exception.
  template <class Function, class Result = std::invoke_result_t<Function&>>
  Task<Result> run(Function& function) {
    Promise<Result> promise;
    ++load_;
    submit([&] {
      promise.capture(function);
      post([&] {
        --load_;
        promise.deliver();
      });
    });
    co_return co_await promise.wait();
  }

  /// How many calls of run() are waiting or running.
  std::size_t load() const { return load_; }

  /// Calls the job on one of the threads, and does not wait. The job must not throw.
  void submit(std::function<void()> job);

 private:
  void work();

  std::size_t load_ = 0;
  std::mutex mutex_;
  std::condition_variable wake_;
  std::deque<std::function<void()>> jobs_;
  bool ending_ = false;
  std::vector<std::jthread> threads_;
};

}  // namespace base
