#pragma once

#include <set>

#include "hsm_driver/pool/module_view.h"
#include "hsm_driver/pool/order.h"

// Which module gets an order. These are pure functions.

namespace hsm {

/// A module's queue, as it stands now.
struct Candidate {
  const ModuleView* view = nullptr;
  std::chrono::nanoseconds wait{};  ///< until one more order would be done
  bool is_full = false;
  bool is_tied_up = false;  ///< one command has the module busy, perhaps for minutes
};

/// Orders that a module of this name has refused.
using Refused = std::set<std::pair<const Order*, std::string>>;

struct Choice {
  const Order* order = nullptr;
  std::size_t module = 0;  ///< its place among the candidates
};

/// The best order that a module with room can carry out, and the module that will have it done soonest.
std::optional<Choice> choose(const Choices& orders, const std::vector<Candidate>& modules,
                             const Refused& refused, base::UtcSecond now);

/// Throws Refusal, with the most telling reason why no module can carry out the order.
[[noreturn]] void explain_refusal(const Order& order, const std::vector<Candidate>& modules,
                                  base::UtcSecond now);

}  // namespace hsm
