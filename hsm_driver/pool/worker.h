#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <set>

#include "hsm_driver/pool/key_table.h"
#include "hsm_driver/pool/order.h"

namespace hsm {

/// One module, and what is known of it, for one thread at a time. Registers are looked up here just before
/// they are used, so no order can use a stale one. Every call blocks.
class Worker {
 public:
  /// How much of a module to read now. Each includes those before it.
  enum class Depth { kIdentity, kSlots, kKeys };

  using Command = std::function<void(SecurityModule&, KeyTable&)>;
  using Stopwatch = std::function<Time()>;

  Worker(std::unique_ptr<SecurityModule> module, ModuleView unread,
         Stopwatch stopwatch = std::chrono::steady_clock::now);

  /// Makes the health check that is due, if one is, and returns how long it is until the next. Of a module
  /// that is not ready, reads the next thing that it takes to join. This sends one command, and more only
  /// while they take no time to speak of and `is_order_waiting` says that they hold up nobody.
  Duration check(const std::function<bool()>& is_order_waiting);

  /// Starts to read the module again to this depth, without a pause between commands.
  void start_reading(Depth depth);
  /// Sends one command of the reading. Returns true once it is complete, or the module is not there to read.
  bool read_towards(Depth depth);

  /// Takes what an earlier run knew of a module's keys. Each is checked before it makes a token.
  void remember(const std::string& public_key_id, std::vector<StoredKey> keys);

  // read(), read_register() and read_a_limit() send one command at most, and only to a module that is ready.
  void read(Check what);
  void read_register(int number);
  /// Reads a key whose limit may have fallen, unless it was read after `since`. Returns whether it read one.
  bool read_a_limit(Time since);

  /// Carries out the order, or refuses it if the module is no longer the one named. Never throws.
  Attempt carry_out(const Order& order, const std::string& public_key_id);

  /// Runs a command for an operator, which must keep the table true. Throws what it throws, or LinkFailure
  /// if the module is not ready or no longer the one named. Without a name, it is tried in any health.
  void run(const Command& command, const std::optional<std::string>& public_key_id);

  /// The view, if more has changed in it since the last call than the count of transactions.
  std::optional<ModuleView> take_news();
  Health health() const { return view_.health; }
  const std::optional<Identity>& identity() const { return view_.identity; }
  const std::optional<Licence>& licence() const { return view_.licence; }

 private:
  // worker.cpp
  /// Runs the commands, and notes a failure in the view instead of throwing it.
  void guarded(const std::function<void()>& commands);
  void lose(const std::exception& failure);
  void rejoin(Health health, const std::string& trouble);

  // worker_checks.cpp
  bool has_read(Depth depth) const;
  std::optional<Check> urgent_check() const;
  Timetable::Turn routine_check() const;
  Duration time_to_next_check() const;
  void make_check(Check what);
  void read_round_of_registers(const std::function<bool()>& has_time);
  void become_ready_if_fit();
  Duration time_to_read(std::size_t registers) const;
  Duration time_to_list() const;
  bool can_catch_up_soon() const;
  void fetch_identity();
  void fetch_clock();
  void fetch_slots();
  void fetch_register(int number);

  // worker_orders.cpp
  StoredKey checked(const sts::KeyAttributes& wanted);
  void confirm(const StoredKey& key);
  void confirm_unless_sure(const StoredKey& key, Time used_at);
  void make(const Order& order, Attempt& attempt);
  void take_refusal(const ModuleRefusal& refusal, const Order& order, Attempt& attempt);

  std::unique_ptr<SecurityModule> module_;
  Stopwatch now_;
  ModuleView view_;  ///< all but what `table_` describes
  KeyTable table_;
  Timetable timetable_;
  /// Each module's keys are under its public key id.
  std::map<std::string, std::vector<StoredKey>> remembered_;
  bool has_news_ = false;

  std::set<Check> needed_;                 ///< checks that do not wait for their turn
  bool must_catch_up_ = false;             ///< the table is known to be wrong, so all of it is read now
  std::deque<std::string> slots_to_read_;  ///< what is left of the listing that is under way
  Duration listing_took_{};
  Time rejoin_at_;
  std::optional<Time> busy_at_;                       ///< when an order or an operator last used the link
  std::chrono::nanoseconds wall_at_clock_reading_{};  ///< the node's clock less its stopwatch
  std::optional<Duration> key_read_time_;             ///< the shortest since the module last joined
  std::optional<Duration> quickest_key_read_;         ///< the shortest ever
};

}  // namespace hsm
