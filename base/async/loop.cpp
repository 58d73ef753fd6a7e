#include "base/async/loop.h"

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/basic_stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>

#include "base/log.h"

namespace base {
namespace {

namespace asio = boost::asio;
using Executor = asio::io_context::executor_type;
using Timer = asio::basic_waitable_timer<Clock, asio::wait_traits<Clock>, Executor>;
using Descriptor = asio::posix::basic_stream_descriptor<Executor>;
using ErrorCode = boost::system::error_code;

asio::io_context& context() {
  static asio::io_context the_context(1);
  return the_context;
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

void run_loop(Task<> main) {
  const auto keep_running = asio::make_work_guard(context());
  Outcome<void> outcome;
  context().restart();
  run_detached(std::move(main), [&](const std::exception_ptr& error) {
    outcome.fail(error);
    context().stop();
  });
  context().run();
  outcome.take();
}

void post(std::function<void()> function) { asio::post(context(), std::move(function)); }

Task<> yield() {
  Promise<> turn;
  post([&turn] { turn.deliver(); });
  co_await turn.wait();
}

Task<> sleep(Clock::duration wait) {
  Event nothing;
  co_await nothing.wait(after(wait));
}

struct Event::Waiter {
  Timer timer{context().get_executor()};
  bool notified = false;
};

Task<bool> Event::wait(Deadline deadline) {
  Waiter waiter;
  Promise<> woken;
  const auto place = waiters_.insert(waiters_.end(), &waiter);
  waiter.timer.expires_at(deadline);
  waiter.timer.async_wait([&woken](ErrorCode) { woken.deliver(); });
  co_await woken.wait();
  if (!waiter.notified) waiters_.erase(place);
  co_return waiter.notified;
}

void Event::notify_all() {
  for (Waiter* waiter : waiters_) {
    waiter->notified = true;
    waiter->timer.cancel();
  }
  waiters_.clear();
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

struct Watch::State : std::enable_shared_from_this<State> {
  /// Setting a timer costs more than a short wait, so one that is set early is left to ring and set again.
  void ring_by(Deadline time) {
    if (time >= rings_at) return;
    rings_at = time;
    timer.expires_at(time);
    timer.async_wait([weak = weak_from_this()](ErrorCode error) {
      const auto self = weak.lock();
      if (self && !error) self->ring();
    });
  }

  void ring() {
    rings_at = kNever;
    if (Clock::now() >= deadline) {
      descriptor.cancel();
    } else {
      ring_by(deadline);
    }
  }

  Descriptor descriptor{context().get_executor()};
  Timer timer{context().get_executor()};
  Deadline deadline = kNever;
  Deadline rings_at = kNever;
};

Watch::Watch(UniqueFd fd) : state_(std::make_shared<State>()) {
  state_->descriptor.assign(fd.get());
  fd.release();
}

Watch::~Watch() = default;

int Watch::fd() const { return state_->descriptor.native_handle(); }

Task<bool> Watch::wait(Until until, Deadline deadline) {
  Promise<bool> ready;
  state_->deadline = deadline;
  state_->ring_by(deadline);
  state_->descriptor.async_wait(until == Until::kReadable ? Descriptor::wait_read : Descriptor::wait_write,
                                [&ready, state = state_.get()](ErrorCode error) {
                                  state->deadline = kNever;
                                  ready.set(!error);
                                  ready.deliver();
                                });
  co_return co_await ready.wait();
}

void Watch::interrupt() { state_->descriptor.cancel(); }

struct Signals::State {
  asio::basic_signal_set<Executor> set{context().get_executor()};
};

Signals::Signals(std::initializer_list<int> numbers) : state_(std::make_unique<State>()) {
  for (const int number : numbers) state_->set.add(number);
}

Signals::~Signals() = default;

Task<int> Signals::next() {
  Promise<int> caught;
  state_->set.async_wait([&caught](ErrorCode, int number) {
    caught.set(number);
    caught.deliver();
  });
  co_return co_await caught.wait();
}

}  // namespace base
