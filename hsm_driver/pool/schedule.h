#pragma once

#include <cassert>
#include <chrono>
#include <deque>
#include <tuple>
#include <utility>

#include "hsm_driver/pool/share.h"

namespace hsm {

/// Decides what goes to a module next. An order is all that one request needs. A command is one exchange for
/// anything else: a health check, a listing, a licence or key work. Not safe for several threads.
///
/// No sale waits for more than one command, and a command waits only for the orders that the last one held
/// up. So neither kind can starve the other.
///
/// Orders go in rounds, in which each Share has one turn at most. A share that has just sat out a round goes
/// before the others, so a till's occasional sale waits only for what the module has in hand.
template <class Job>
class Schedule {
 public:
  using Time = std::chrono::steady_clock::time_point;

  /// Queues an order. After `overdue_at` it is taken out of turn, to be called off.
  void add_order(Job job, Share share = {}, Time overdue_at = Time::max()) {
    const auto [lane, is_new] = lanes_.try_emplace(share);
    const std::int64_t soonest = share.is_batch ? round_ + 1 : round_ - 1;
    lane->second.last_round = is_new ? soonest : std::max(soonest, lane->second.last_round + share.stride());
    lane->second.orders.push_back({std::move(job), lane->second.last_round, ++last_serial_, overdue_at});
    ++orders_;
    if (!share.is_batch) ++sales_;
  }

  void add_command(Job job) { commands_.push_back(std::move(job)); }

  bool has_orders() const { return orders_ > 0; }
  bool is_empty() const { return orders_ == 0 && commands_.empty(); }

  /// Returns the next job. Call it when the last one has ended.
  Job take(Time now = {}) {
    assert(!is_empty());
    if (last_was_command_) held_up_ = {orders_, sales_, last_serial_};
    last_was_command_ = held_up_.orders == 0 && held_up_.sales == 0 && !commands_.empty();
    if (!last_was_command_) return take_order(now);
    Job job = std::move(commands_.front());
    commands_.pop_front();
    return job;
  }

 private:
  struct Waiting {
    Job job;
    std::int64_t round;
    std::uint64_t serial;
    Time overdue_at;
  };
  struct Lane {
    std::deque<Waiting> orders;
    std::int64_t last_round = 0;  ///< the round of the lane's latest order, waiting or not
  };
  /// What is left of the orders that the last command held up. Later orders may take the turns of a batch's.
  struct HeldUp {
    std::size_t orders = 0;
    std::size_t sales = 0;
    std::uint64_t last_serial = 0;
  };

  Job take_order(Time now) {
    const auto rank = [now](const auto& entry) {
      if (entry.second.orders.empty()) return std::tuple(2, std::int64_t{0}, std::uint64_t{0});
      const Waiting& first = entry.second.orders.front();
      return std::tuple(now > first.overdue_at ? 0 : 1, first.round, first.serial);
    };
    auto& [share, lane] = *std::ranges::min_element(lanes_, {}, rank);
    Waiting order = std::move(lane.orders.front());
    lane.orders.pop_front();
    if (now <= order.overdue_at) round_ = std::max(round_, order.round);
    --orders_;
    if (held_up_.orders > 0) --held_up_.orders;
    if (!share.is_batch) --sales_;
    if (!share.is_batch && order.serial <= held_up_.last_serial) --held_up_.sales;
    // Nobody waited, so the turn took nothing from another share. Its next order goes just after a
    // newcomer's.
    if (orders_ == 0 && !share.is_batch) lane.last_round = round_ - 1;
    std::erase_if(lanes_, [this, in_hand = &lane](const auto& entry) {
      return &entry.second != in_hand && entry.second.orders.empty() &&
             (orders_ == 0 || entry.second.last_round + entry.first.stride() < round_);
    });
    return std::move(order.job);
  }

  std::map<Share, Lane> lanes_;
  std::deque<Job> commands_;
  std::int64_t round_ = 0;
  std::uint64_t last_serial_ = 0;
  std::size_t orders_ = 0;
  std::size_t sales_ = 0;  ///< the orders that are not a batch's
  HeldUp held_up_;
  bool last_was_command_ = false;
};

}  // namespace hsm
