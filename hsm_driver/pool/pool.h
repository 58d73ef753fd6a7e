#pragma once

#include <list>
#include <set>

#include "hsm_driver/link/address.h"
#include "hsm_driver/pool/catalog.h"
#include "hsm_driver/pool/member.h"

namespace hsm {

/// A module's queue is full when either of these is reached.
struct QueueLimits {
  std::size_t orders;
  std::chrono::seconds wait;
};

/// All the modules of a node, on the event loop. Each has its own thread, so none holds up another.
class Pool {
 public:
  explicit Pool(QueueLimits limits) : limits_(limits) {}

  void add(const std::string& name, const LinkAddress& link, std::unique_ptr<SecurityModule> module);

  /// Returns when every module has been read or found absent, or has had a fair time to be.
  base::Task<> start();
  base::Task<> stop();

  const KeyCatalog& catalog() const { return catalog_; }
  std::list<Member>& members() { return members_; }

  /// By its name or its serial number; an empty name will do if there is only one. Throws Refusal.
  Member& member(std::string_view name);

  /// Throws Refusal if every module is known to have the other firmware.
  void require(Firmware firmware, std::string_view purpose) const;

  /// A place at the module that can carry out the order soonest. Waits a little for one that is joining.
  /// Throws Refusal, naming the obstacle, or if the queues are full.
  base::Task<Reservation> reserve(const Order& order);

  /// The same for an order that a module has failed. It is not turned away from a full queue.
  base::Task<std::optional<Reservation>> reserve_again(const Order& order,
                                                       const std::set<std::string>& not_at);

 private:
  base::Task<Member*> await_best(const Order& order, const std::set<std::string>& not_at);
  Member* best(const Order& order, const std::set<std::string>& not_at);
  bool is_anyone_joining() const;
  [[noreturn]] void refuse(const Order& order) const;
  void take_news(const ModuleView& before, const ModuleView& after);

  QueueLimits limits_;
  std::list<Member> members_;
  KeyCatalog catalog_;
  base::Event health_changed_;  ///< when a module comes or goes, or is swapped
  base::TaskGroup tasks_;
};

}  // namespace hsm
