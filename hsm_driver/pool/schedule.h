#pragma once

#include <cassert>
#include <deque>
#include <utility>

namespace hsm {

/// Decides what goes to a module next. An order is all that one request needs. A command is one exchange for
/// anything else: a health check, a listing, a licence or key work.
///
/// No order waits for more than one command, and a command waits only for the orders that the last one held
/// up. So neither kind can starve the other. Not safe for several threads.
template <class Job>
class Schedule {
 public:
  void add_order(Job job) { orders_.push_back(std::move(job)); }
  void add_command(Job job) { commands_.push_back(std::move(job)); }

  bool has_orders() const { return !orders_.empty(); }
  bool is_empty() const { return orders_.empty() && commands_.empty(); }

  /// Call it when the last job has ended.
  Job take() {
    assert(!is_empty());
    if (last_was_command_) held_up_ = orders_.size();
    last_was_command_ = held_up_ == 0 && !commands_.empty();
    if (held_up_ > 0) --held_up_;
    std::deque<Job>& from = last_was_command_ ? commands_ : orders_;
    Job job = std::move(from.front());
    from.pop_front();
    return job;
  }

 private:
  std::deque<Job> orders_;
  std::deque<Job> commands_;
  std::size_t held_up_ = 0;  ///< how many of the first orders have already waited for a command
  bool last_was_command_ = false;
};

}  // namespace hsm
