#include "base/async/loop.h"

#include <algorithm>
#include <deque>
#include <mutex>
#include <vector>

#include <ev.h>

#include "base/log.h"

namespace base {
namespace {

thread_local bool is_on_loop = false;

/// libev's loop, and the functions that have been posted to it.
class Loop {
 public:
  Loop() {
    if (events_ == nullptr) throw_errno("Cannot make an event loop");
    ev_async_init(&wake_, [](struct ev_loop*, ev_async*, int) {});
    ev_async_start(events_, &wake_);
  }

  struct ev_loop* events() const { return events_; }

  void post(std::function<void()> function) {
    const std::lock_guard lock(mutex_);
    posted_.push_back(std::move(function));
    if (!is_on_loop) ev_async_send(events_, &wake_);
  }

  /// Handles what is ready, waiting for something if need be, and then what has been posted.
  void turn() {
    ev_run(events_, has_posted() ? EVRUN_NOWAIT : EVRUN_ONCE);
    for (const std::function<void()>& function : take_posted()) function();
  }

 private:
  bool has_posted() {
    const std::lock_guard lock(mutex_);
    return !posted_.empty();
  }

  std::vector<std::function<void()>> take_posted() {
    const std::lock_guard lock(mutex_);
    return std::exchange(posted_, {});
  }

  struct ev_loop* events_ = ev_loop_new(EVFLAG_NOENV);
  ev_async wake_{};
  std::mutex mutex_;
  std::vector<std::function<void()>> posted_;
};

Loop& loop() {
  static Loop the_loop;
  return the_loop;
}

/// A coroutine that starts at once and frees itself.
struct Detached {
  struct promise_type {
    Detached get_return_object() { return {}; }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() { std::terminate(); }
  };
};

Detached run_detached(Task<> task, std::function<void(const std::exception_ptr&)> at_end) {
  std::exception_ptr error;
  try {
    co_await task;
  } catch (...) {
    error = std::current_exception();
  }
  at_end(error);
}

void log_escaped(const std::exception_ptr& error) {
  try {
    std::rethrow_exception(error);
  } catch (const std::exception& escaped) {
    log(LogLevel::kError, "a background task failed", {{"cause", escaped.what()}});
  }
}

}  // namespace

/// A coroutine's wait, which gives false if its deadline comes first.
class Wait : public Promise<bool> {
 public:
  explicit Wait(Deadline deadline) {
    if (deadline == kNever) return;
    const auto ring = [](struct ev_loop*, ev_timer* timer, int) {
      static_cast<Wait*>(timer->data)->end(false);
    };
    const std::chrono::duration<double> left = deadline - Clock::now();
    ev_now_update(events_);
    ev_timer_init(&timer_, ring, left.count(), 0);
    ev_set_priority(&timer_, EV_MINPRI);  // what is there when the process wakes is in time
    timer_.data = this;
    ev_timer_start(events_, &timer_);
  }
  Wait(const Wait&) = delete;
  ~Wait() { ev_timer_stop(events_, &timer_); }

  void end(bool result) {
    set(result);
    deliver();
  }

  /// The same, but the waiter runs only after the caller next waits.
  void end_soon(bool result) {
    ev_timer_stop(events_, &timer_);
    post([this, result] { end(result); });
  }

 private:
  struct ev_loop* events_ = loop().events();
  ev_timer timer_{};
};

void run_loop(Task<> main) {
  Expected<void> expected;
  bool has_ended = false;
  is_on_loop = true;
  run_detached(std::move(main), [&](const std::exception_ptr& error) {
    expected.fail(error);
    has_ended = true;
  });
  while (!has_ended) loop().turn();
  is_on_loop = false;
  expected.take();
}

void post(std::function<void()> function) { loop().post(std::move(function)); }

Task<> yield() {
  Promise<> turn;
  post([&turn] { turn.deliver(); });
  co_await turn.wait();
}

Task<> sleep(Clock::duration wait) {
  Wait nothing(after(wait));
  co_await nothing.wait();
}

Task<bool> Event::wait(Deadline deadline) {
  Wait woken(deadline);
  const auto place = waits_.insert(waits_.end(), &woken);
  const bool was_notified = co_await woken.wait();
  if (!was_notified) waits_.erase(place);
  co_return was_notified;
}

void Event::notify_all() {
  for (Wait* wait : std::exchange(waits_, {})) wait->end_soon(true);
}

void TaskGroup::spawn(Task<> task) {
  ++running_;
  run_detached(std::move(task), [this](const std::exception_ptr& error) {
    if (error) log_escaped(error);
    if (--running_ == 0) all_ended_.notify_all();
  });
}

Task<bool> TaskGroup::rest(Clock::duration wait) {
  if (!ending_) co_await ending_began_.wait(after(wait));
  co_return !ending_;
}

void TaskGroup::every(Clock::duration period, std::function<void()> function) {
  spawn([](TaskGroup& group, Clock::duration pause, std::function<void()> call) -> Task<> {
    while (true) {
      co_await group.rest(pause);
      if (group.is_ending()) co_return;
      call();
    }
  }(*this, period, std::move(function)));
}

Task<> TaskGroup::join() {
  ending_ = true;
  ending_began_.notify_all();
  while (running_ > 0) co_await all_ended_.wait();
}

struct Watch::State {
  /// The watcher stays on between waits, which saves a system call for each, unless it fires meanwhile.
  static void on_ready(struct ev_loop* events, ev_io* watcher, int /*what*/) {
    Wait* wait = static_cast<State*>(watcher->data)->wait;
    wait == nullptr ? ev_io_stop(events, watcher) : wait->end(true);
  }

  struct ev_loop* event_loop = loop().events();
  UniqueFd fd;
  ev_io watcher{};
  Wait* wait = nullptr;
};

Watch::Watch(UniqueFd fd) : state_(std::make_unique<State>()) {
  if (!fd) throw_errno("Cannot watch a descriptor");
  state_->fd = std::move(fd);
  ev_io_init(&state_->watcher, State::on_ready, state_->fd.get(), 0);
  state_->watcher.data = state_.get();
}

Watch::~Watch() { ev_io_stop(state_->event_loop, &state_->watcher); }

int Watch::fd() const { return state_->fd.get(); }

Task<bool> Watch::wait(Until until, Deadline deadline) {
  ev_io* watcher = &state_->watcher;
  if (const int wanted = until == Until::kReadable ? EV_READ : EV_WRITE; (watcher->events & wanted) == 0) {
    ev_io_stop(state_->event_loop, watcher);
    ev_io_set(watcher, fd(), wanted);
  }
  ev_io_start(state_->event_loop, watcher);
  Wait ready(deadline);
  state_->wait = &ready;
  const bool is_ready = co_await ready.wait();
  state_->wait = nullptr;
  co_return is_ready;
}

void Watch::interrupt() {
  if (Wait* wait = std::exchange(state_->wait, nullptr)) wait->end_soon(false);
}

struct Signals::State {
  static void on_signal(struct ev_loop* /*events*/, ev_signal* watcher, int /*what*/) {
    auto* state = static_cast<State*>(watcher->data);
    state->caught.push_back(watcher->signum);
    state->was_caught.notify_all();
  }

  struct ev_loop* event_loop = loop().events();
  std::list<ev_signal> watchers;
  std::deque<int> caught;
  Event was_caught;
};

Signals::Signals(std::initializer_list<int> numbers) : state_(std::make_unique<State>()) {
  for (const int number : numbers) {
    ev_signal* watcher = &state_->watchers.emplace_back();
    ev_signal_init(watcher, State::on_signal, number);
    watcher->data = state_.get();
    ev_signal_start(state_->event_loop, watcher);
  }
}

Signals::~Signals() {
  for (ev_signal& watcher : state_->watchers) ev_signal_stop(state_->event_loop, &watcher);
}

bool Signals::has_caught(int number) const { return std::ranges::count(state_->caught, number) > 0; }

Task<int> Signals::next() {
  while (state_->caught.empty()) co_await state_->was_caught.wait();
  const int number = state_->caught.front();
  state_->caught.pop_front();
  co_return number;
}

}  // namespace base
