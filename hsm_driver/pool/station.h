#pragma once

#include <chrono>
#include <functional>
#include <memory>

#include "hsm_driver/pool/module_view.h"
#include "hsm_driver/pool/order.h"

namespace hsm {

/// One module, and what is known of it, on the one thread that talks to it. Registers are looked up
/// here just before they are used, so no order can use a stale one. Every call blocks.
class Station {
 public:
  using Management = std::function<void(SecurityModule&, const ModuleView&)>;

  Station(std::unique_ptr<SecurityModule> module, ModuleView unread);

  /// Reads all of a module that is not ready. Of one that is, reads the next few things in turn.
  void survey(bool is_idle);

  /// Reads the counter and the clock now. False if the module is not ready.
  bool read_counters();

  /// Reads again each key that has a limit of units or currency.
  void read_limits();

  /// Refuses if the module is no longer the one named. Never throws.
  Attempt carry_out(const Order& order, const std::string& public_key_id);

  /// Runs commands that may change keys or the licence, and reads everything before and after.
  /// Throws what they throw, or LinkFailure if the module is not ready.
  void manage(const Management& commands);

  /// The view, if more has changed in it since the last call than the count of transactions.
  std::optional<ModuleView> take_news();
  std::int64_t transactions_left() const { return view_.licence ? view_.licence->transactions_left : 0; }

 private:
  using Clock = std::chrono::steady_clock;

  /// Runs the commands, and notes a failure in the view instead of throwing it.
  void guarded(const std::function<void()>& commands);
  void set_health(Health health, const std::string& trouble);
  void join();
  void read_keys();
  void read_clock();
  void survey_step(std::size_t step);

  StoredKey stored(const sts::KeyAttributes& wanted) const;
  void make(const Order& order, Attempt& attempt);
  void take_refusal(const ModuleRefusal& refusal, const Order& order, Attempt& attempt);
  bool is_sure_of(const StoredKey& key, Clock::time_point used_at);
  bool confirm(const StoredKey& key);

  std::unique_ptr<SecurityModule> module_;
  ModuleView view_;
  bool has_news_ = false;
  bool keys_are_stale_ = true;
  std::chrono::nanoseconds wall_at_clock_reading_{};  ///< the node's clock less its stopwatch
  std::size_t next_step_ = 0;
  std::map<sts::KeyId, Clock::time_point> sure_at_;  ///< when each key was last known to be in its register
  Clock::duration quickest_key_read_ = Clock::duration::max();
};

}  // namespace hsm
