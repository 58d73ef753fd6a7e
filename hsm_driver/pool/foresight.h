#pragma once

#include "hsm_driver/pool/module_view.h"
#include "hsm_driver/pool/order.h"

namespace hsm {

/// Why a module cannot carry out an order.
struct ForeseenRefusal {
  /// The kinds run from the least helpful to the most. Where no module will do, the caller hears of the most
  /// helpful one.
  enum class Kind { kLacksKey, kFirmware, kAway, kCannot, kWouldRefuse };

  Kind kind;
  std::string reason;  ///< continues "Module NAME "
};

/// Foresees the module's own checks, so that an order goes where it will succeed, and so that one which
/// is bound to fail uses no TID. The module has the last word on all that this lets through.
std::optional<ForeseenRefusal> foresee_refusal(const ModuleView& module, const Order& order,
                                               base::UtcSecond now);

}  // namespace hsm
