#pragma once

#include "base/async/worker.h"
#include "hsm_driver/pool/station.h"

namespace hsm {

/// One module of a Pool, as the event loop sees it: a queue, a thread, and the latest view.
class Member {
 public:
  /// If `is_in_process`, an order takes less time than waking a thread would, and runs on the loop.
  /// `on_news` is called with the view before, whenever the view has been replaced.
  Member(std::unique_ptr<SecurityModule> module, const ModuleView& unread, bool is_in_process,
         std::function<void(const ModuleView& before, const ModuleView& after)> on_news);

  const ModuleView& view() const { return view_; }

  /// Orders that are queued here, or are about to be.
  std::size_t load() const { return load_; }
  /// How long the orders that are here will take.
  base::Clock::duration backlog() const { return static_cast<int>(load_) * pace_; }
  /// How long it would be until one more was done.
  base::Clock::duration expected_wait() const;
  bool is_idle() const { return load_ == 0 && thread_.load() == 0; }
  /// True while keys are being entered by hand, or something else takes as long.
  bool is_tied_up() const;

  /// Surveys the module, and tries to get it back when it has gone, until stop().
  base::Task<> watch();
  void stop();

  /// As in Station.
  base::Task<bool> read_counters();
  base::Task<> read_limits();
  base::Task<> manage(const Station::Management& commands);

 private:
  friend class Reservation;

  base::Task<Attempt> carry_out(const Order& order, const std::string& public_key_id,
                                const std::function<bool()>& may_ask);
  /// Runs a job on the module's thread, takes the news, and returns how long the job took.
  base::Task<base::Clock::duration> run(const std::function<void()>& job, bool is_quick = false);

  ModuleView view_;
  bool is_in_process_;
  std::function<void(const ModuleView&, const ModuleView&)> on_news_;
  std::size_t load_ = 0;
  base::Clock::duration pace_{1};  ///< a moving average of the time for an order
  base::Deadline last_order_at_;
  int managing_ = 0;
  base::Deadline managed_since_;
  bool is_stopping_ = false;
  base::Event needs_survey_;
  Station station_;
  base::Worker thread_;
};

/// A place in one module's queue.
class Reservation {
 public:
  explicit Reservation(Member& member);

  const std::string& module_name() const { return member_->view().name; }
  const std::string& module_id() const { return module_id_; }
  const std::string& public_key_id() const { return public_key_id_; }

  /// Once only. Never throws. `may_ask`, if there is one, is called on the module's thread when the order's
  /// turn has come, and can call it off.
  base::Task<Attempt> carry_out(const Order& order, const std::function<bool()>& may_ask);

 private:
  Member* member_;
  std::unique_ptr<std::size_t, void (*)(std::size_t*)> place_;
  std::string module_id_;
  std::string public_key_id_;
};

}  // namespace hsm
