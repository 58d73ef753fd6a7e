#pragma once

#include <array>

#include "server/vending/request.h"
#include "sts/transfer.h"

namespace cli {

using Operation = decltype(server::Request::operation);

/// A management token that has a name on the command line.
struct NamedManagement {
  /// Only a power limit takes an amount.
  bool takes_watts() const { return name == "power-limit"; }

  /// Prepaid and postpaid take a subclass, which says which utility is meant.
  bool takes_subclass() const { return std::holds_alternative<server::Request::SetControl>(operation); }

  /// Returns the operation with `subclass` or `watts` filled in, if it takes either.
  Operation with(std::int64_t subclass, double watts) const {
    Operation chosen = operation;
    if (takes_subclass()) std::get<server::Request::SetControl>(chosen).index += subclass;
    if (takes_watts()) std::get<server::Request::Management>(chosen).amount = watts;
    return chosen;
  }

  std::string_view name;
  std::string_view summary;
  Operation operation;
};

// IEC 62055-41 Table 18.
inline constexpr std::array<NamedManagement, 5> kNamedManagement{{
    {"clear-tamper", "A token that clears a meter's tamper alarm", server::Request::Management{5, 0}},
    {"clear-credit", "A token that takes all of a meter's credit away",
     server::Request::Management{1, 0xFFFF}},
    {"power-limit", "A token that limits the power that a meter lets through",
     server::Request::Management{0, 0}},
    {"prepaid", "A token that makes a meter need credit",
     server::Request::SetControl{true, sts::kFirstPrepaymentFlag, 1}},
    {"postpaid", "A token that lets a meter run without credit",
     server::Request::SetControl{true, sts::kFirstPrepaymentFlag, 0}},
}};

}  // namespace cli
