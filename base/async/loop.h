#pragma once

#include <chrono>
#include <functional>
#include <initializer_list>
#include <list>
#include <memory>

#include "base/async/task.h"
#include "base/file.h"

// The process's one event loop. All of this but post() is for the thread that calls run_loop(), so
// the code on that thread needs no locks. Whatever blocks goes to a Worker.

namespace base {

using Clock = std::chrono::steady_clock;
using Deadline = Clock::time_point;
inline constexpr Deadline kNever = Deadline::max();

inline Deadline after(Clock::duration wait) { return Clock::now() + wait; }

/// Runs the loop until the task ends, and passes on its exception.
void run_loop(Task<> main);

/// Runs the loop until the task ends, and returns its result or passes on its exception.
template <class T>
T run_loop(Task<T> main) {
  std::optional<T> result;
  run_loop(
      [](Task<T>& task, std::optional<T>& into) -> Task<> { into.emplace(co_await task); }(main, result));
  return std::move(*result);
}

/// Has the loop call the function soon. Safe from any thread.
void post(std::function<void()> function);

/// Lets everything else that is ready run first.
Task<> yield();

Task<> sleep(Clock::duration wait);

class Wait;

/// Something that coroutines wait to hear of.
class Event {
 public:
  /// Waits for notify_all(). Returns false if the deadline came first.
  Task<bool> wait(Deadline deadline = kNever);
  /// Wakes those who wait now. They run after the caller next waits.
  void notify_all();

 private:
  std::list<Wait*> waits_;
};

/// Tasks that run beside their owner, who must join() them before it ends.
class TaskGroup {
 public:
  /// Starts the task at once. An exception that leaves it is logged.
  void spawn(Task<> task);

  /// Sleeps, but not past the start of join(). Returns false once join() has begun.
  Task<bool> rest(Clock::duration wait);
  /// Calls the function after each period, until join().
  void every(Clock::duration period, std::function<void()> function);
  bool is_ending() const { return ending_; }

  Task<> join();

 private:
  std::size_t running_ = 0;
  bool ending_ = false;
  Event ending_began_;
  Event all_ended_;
};

/// Owns a descriptor, on which one coroutine at a time may wait.
class Watch {
 public:
  enum class Until { kReadable, kWritable };

  /// Throws std::system_error for errno if `fd` holds no descriptor.
  explicit Watch(UniqueFd fd);
  Watch(const Watch&) = delete;
  ~Watch();

  int fd() const;
  /// Waits until the descriptor is ready. Returns false if the deadline or interrupt() came first.
  Task<bool> wait(Until until, Deadline deadline);
  void interrupt();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Catches these signals for as long as it lives.
class Signals {
 public:
  Signals(std::initializer_list<int> numbers);
  ~Signals();

  Task<int> next();
  /// Whether this signal has been caught, and next() has yet to return it.
  bool has_caught(int number) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace base
