#pragma once

#include <coroutine>
#include <exception>
#include <optional>
#include <type_traits>
#include <utility>
#include <variant>

// Coroutines for the event loop's thread.
//
// A Task starts when it is awaited. Await it in the statement that makes it, so that the arguments it
// takes by reference outlive it. GCC 12 destroys some temporaries of a co_await expression twice: give
// lambdas, aggregates and the results of ?: a name first. It also miscompiles co_await in the condition of
// an if or a loop.

namespace base {

/// A value or an exception, on its way to a coroutine.
template <class T>
class Expected {
 public:
  using Value = std::conditional_t<std::is_void_v<T>, std::monostate, T>;

  void set(Value value) { value_.emplace(std::move(value)); }
  void fail(const std::exception_ptr& error) { error_ = error; }

  template <class Function>
  void capture(Function& function) noexcept {
    try {
      if constexpr (std::is_void_v<T>) {
        function();
      } else {
        set(function());
      }
    } catch (...) {
      fail(std::current_exception());
    }
  }

  T take() {
    if (error_) std::rethrow_exception(error_);
    if constexpr (!std::is_void_v<T>) return std::move(*value_);
  }

 private:
  std::optional<Value> value_;
  std::exception_ptr error_;
};

template <class T>
struct TaskReturn : Expected<T> {
  void return_value(T value) { this->set(std::move(value)); }
};

template <>
struct TaskReturn<void> : Expected<void> {
  void return_void() {}
};

template <class T = void>
class [[nodiscard]] Task {
 public:
  struct promise_type : TaskReturn<T> {
    struct ResumeWaiter : std::suspend_always {
      std::coroutine_handle<> await_suspend(std::coroutine_handle<promise_type> done) noexcept {
        return done.promise().waiter;
      }
    };

    Task get_return_object() { return Task(std::coroutine_handle<promise_type>::from_promise(*this)); }
    std::suspend_always initial_suspend() { return {}; }
    ResumeWaiter final_suspend() noexcept { return {}; }
    void unhandled_exception() { this->fail(std::current_exception()); }

    std::coroutine_handle<> waiter = std::noop_coroutine();
  };

  Task(Task&& other) noexcept : handle_(std::exchange(other.handle_, nullptr)) {}
  ~Task() {
    if (handle_) handle_.destroy();
  }

  bool await_ready() const { return false; }
  /// A task that ends without waiting returns here, so that a loop of them does not grow the stack.
  bool await_suspend(std::coroutine_handle<> waiter) {
    handle_.resume();
    handle_.promise().waiter = waiter;
    return !handle_.done();
  }
  T await_resume() { return handle_.promise().take(); }

 private:
  explicit Task(std::coroutine_handle<promise_type> handle) : handle_(handle) {}

  std::coroutine_handle<promise_type> handle_;
};

/// Runs a task and keeps its exception, for a caller that must clean up first: a handler cannot wait.
template <class T>
Task<Expected<T>> catching(Task<T> task) {
  Expected<T> expected;
  try {
    if constexpr (std::is_void_v<T>) {
      co_await task;
    } else {
      expected.set(co_await task);
    }
  } catch (...) {
    expected.fail(std::current_exception());
  }
  co_return expected;
}

/// A value or an exception that one coroutine waits for: fill it, then call deliver().
template <class T = void>
class Promise : public Expected<T> {
 public:
  Promise() = default;
  Promise(const Promise&) = delete;

  /// Runs the waiter until it next waits. It may destroy this object.
  void deliver() {
    delivered_ = true;
    if (waiter_) waiter_.resume();
  }

  auto wait() {
    struct Awaiter {
      bool await_ready() const { return promise->delivered_; }
      void await_suspend(std::coroutine_handle<> waiter) { promise->waiter_ = waiter; }
      T await_resume() { return promise->take(); }

      Promise* promise;
    };
    return Awaiter{this};
  }

 private:
  bool delivered_ = false;
  std::coroutine_handle<> waiter_;
};

}  // namespace base
