#pragma once

#include <functional>

#include "hsm_driver/pool/pool.h"

namespace server {

/// How an order ended, and at which module.
struct Dispatched {
  hsm::Attempt attempt;
  const hsm::Order* order = nullptr;
  std::string module_name;
  std::string module_id;
  std::string public_key_id;

  /// Says what went wrong, for the caller of an attempt that failed.
  std::string message() const;
};

/// The ledger's say in an order's attempts. Either may be empty.
struct Supervision {
  /// This is asked on the module's thread when the order's turn has come, and returns false to call it off.
  std::function<bool()> may_ask;
  /// This is told of a failure and the next module, before that is asked. It returns false to stop there.
  std::function<base::Task<bool>(const Dispatched& failed, int number, const std::string& next_module_id)>
      fail_over;
};

/// Has the reservation's module carry out its order, which is one of `orders`. If that fails, goes on to
/// other modules that may do better, and then to other orders.
base::Task<Dispatched> dispatch(hsm::Pool& pool, hsm::Reservation first, hsm::Choices orders,
                                const Supervision& supervision);

}  // namespace server
