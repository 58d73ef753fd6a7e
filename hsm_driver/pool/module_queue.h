#pragma once

#include <mutex>

#include "base/async/worker.h"
#include "base/counted.h"
#include "hsm_driver/pool/schedule.h"
#include "hsm_driver/pool/worker.h"

namespace hsm {

class Reservation;

/// One module of a Pool, as the event loop sees it: a queue, a thread, and the latest view.
/// All but an order goes to the module one command at a time, by the rule of Schedule.
class ModuleQueue {
 public:
  /// If `is_in_process`, an order takes less time than waking a thread would, and runs on the loop.
  /// `on_news` is called with the view before, whenever the view has been replaced.
  ModuleQueue(std::unique_ptr<SecurityModule> module, const ModuleView& unread, bool is_in_process,
              std::function<void(const ModuleView& before, const ModuleView& after)> on_news);

  const ModuleView& view() const { return view_; }
  bool is_in_process() const { return is_in_process_; }

  /// Orders that are queued here, or are about to be.
  std::size_t load() const { return load_; }
  /// How many of the queued orders would go before one more of this share's.
  std::size_t load_ahead_of(Share share) const { return orders_ahead(load_by_share_, share); }
  /// How long so many orders take.
  Duration time_for(std::size_t orders) const { return static_cast<int>(orders) * pace_; }
  /// How long it would be until one more order was done.
  Duration expected_wait() const;
  /// Whether the module is ready, and in use by nothing but a short health check.
  bool is_idle() const;
  /// Whether keys are being entered by hand, or another command is taking as long.
  bool is_tied_up() const;
  /// When an order stops waiting for the key load that is under way. In the past if there is none.
  Time load_patience_ends_at() const;

  /// Makes the health checks, and tries to get the module back when it has gone, until stop().
  base::Task<> watch();
  void stop();

  base::Task<> remember(const std::string& public_key_id, const std::vector<StoredKey>& keys);

  struct CounterReading {
    std::string module_id;
    std::optional<Licence> licence;
  };
  /// Reads the transaction counter afresh. Returns nothing if the module is not ready.
  base::Task<std::optional<CounterReading>> read_counter();
  base::Task<> read_counter_and_clock();
  /// Reads again the keys whose limits may have fallen, for a second at most.
  base::Task<> read_limits();
  /// Returns the entries of the module's log, the newest first. A faulty module is asked too, since its log
  /// tells why. Throws what the module throws.
  base::Task<std::vector<LogEntry>> read_log(int most);

 private:
  friend class KeyWork;
  friend class Reservation;

  using Job = std::function<void()>;

  base::Task<Attempt> carry_out(const Reservation& reservation, const std::function<bool()>& may_ask);
  /// Makes the health check that is due, and returns how long it is until the next.
  base::Task<Duration> check();
  /// Runs a job on the module's thread in its turn, and takes the news. Gives the job's time or exception.
  /// Without a reservation, the job is a command.
  base::Task<Duration> run(const Job& job, const Reservation* reservation = nullptr);
  void take_news(ModuleView news);
  void set_slot_in_load(const std::optional<std::string>& slot);
  void publish(ModuleView view);

  ModuleView view_;
  std::optional<ModuleView> held_back_;  ///< the worker's view, while `view_` shows the keys before a load
  bool is_in_process_;
  std::function<void(const ModuleView&, const ModuleView&)> on_news_;
  std::size_t load_ = 0;
  std::map<Share, std::size_t> load_by_share_;
  std::size_t readers_ = 0;
  std::size_t jobs_ = 0;      ///< how many jobs are on the thread, or waiting for it
  std::size_t commands_ = 0;  ///< the jobs that are not orders
  Time commands_since_;       ///< when the latest command began or ended
  Duration pace_{1};          ///< a moving average of the time for an order
  bool is_stopping_ = false;
  base::Event has_news_;

  bool is_in_key_work_ = false;
  base::Event key_work_ended_;
  std::optional<Time> key_command_since_;
  Time load_began_at_;

  Worker worker_;
  std::mutex schedule_mutex_;
  Schedule<Job> schedule_;
  base::Worker thread_;
};

/// A place in one module's queue, for one order, which must outlive it.
class Reservation {
 public:
  /// If the order's turn has not come by `overdue_at`, it is called off.
  Reservation(ModuleQueue& queue, const Order& order, Share share, Time overdue_at);

  Share share() const { return share_; }
  const ModuleView& module() const { return queue_->view(); }
  const Order& order() const { return *order_; }
  const std::string& module_name() const { return queue_->view().name; }
  const std::string& module_id() const { return module_id_; }
  const std::string& public_key_id() const { return public_key_id_; }

  /// Has the module carry out the order. Call it only once. It never throws. `may_ask`, if there is one, is
  /// called on the module's thread when the order's turn has come, and can call it off.
  base::Task<Attempt> carry_out(const std::function<bool()>& may_ask);

 private:
  friend class ModuleQueue;

  ModuleQueue* queue_;
  const Order* order_;
  Share share_;
  Time overdue_at_;
  base::Counted place_;
  base::Counted place_in_share_;
  std::string module_id_;
  std::string public_key_id_;
};

}  // namespace hsm
