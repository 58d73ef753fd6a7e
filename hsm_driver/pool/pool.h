#pragma once

#include <list>

#include "hsm_driver/link/address.h"
#include "hsm_driver/pool/catalog.h"
#include "hsm_driver/pool/choice.h"
#include "hsm_driver/pool/module_queue.h"

namespace hsm {

/// A module's queue is full, for a Share, when the orders that would go before its next reach either limit.
struct QueueLimits {
  std::size_t orders;
  std::chrono::seconds wait;
};

/// All the modules of a node, on the event loop. Each has its own thread, so none holds up another.
class Pool {
 public:
  explicit Pool(QueueLimits limits) : limits_(limits) {}

  void add(const std::string& name, const LinkAddress& link, std::unique_ptr<SecurityModule> module);

  /// Returns when every module can sell or has been found absent, or has had a fair time for that.
  base::Task<> start();
  base::Task<> stop();

  const KeyCatalog& catalog() const { return catalog_; }
  std::list<ModuleQueue>& modules() { return modules_; }

  /// Finds a module by name or serial number; an empty name will do if there is only one. Throws Refusal.
  ModuleQueue& module(std::string_view name);

  /// Throws Refusal if every module is known to have the other firmware.
  void require(Firmware firmware, std::string_view purpose) const;

  /// A place for the best of the orders that a module can carry out, at the module that can do so soonest.
  /// Waits a little for one that is joining or loading keys. Throws Refusal, saying why none can, or that
  /// the queues are full.
  base::Task<Reservation> reserve(const Choices& orders, Share share);

  /// Reserves anew after a module has failed, even in a full queue. Returns nothing if no module will do.
  base::Task<std::optional<Reservation>> reserve_again(const Choices& orders, Share share,
                                                       const Refused& refused);

  /// The earliest end of a TID window, among the modules that are present and whose window has not passed.
  std::optional<base::UtcMinute> earliest_window_end(base::UtcSecond now) const;

 private:
  Reservation reservation_for(const Choice& choice, Share share);
  base::Task<std::optional<Choice>> await_choice(const Choices& orders, Share share, const Refused& refused);
  std::vector<Candidate> candidates(Share share) const;
  ModuleQueue& module_of(const Choice& choice);
  bool is_full(const ModuleQueue& module, Share share) const;
  bool is_anyone_joining() const;
  void take_news(const ModuleView& before, const ModuleView& after);

  QueueLimits limits_;
  std::list<ModuleQueue> modules_;
  KeyCatalog catalog_;
  base::Event has_news_;
  base::TaskGroup tasks_;
};

}  // namespace hsm
