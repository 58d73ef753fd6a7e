#pragma once

#include "db/ledger/rows.h"

// How far ahead of the present a meter's TIDs may go under a real key.
// docs/reference/meter-safety.md has the reasons.

namespace server {

/// The last minutes that modules would take as a TID now. Empty where no module vends by its clock.
struct WindowEnds {
  std::optional<base::UtcMinute> of_chosen;  ///< the module that will be asked
  std::optional<base::UtcMinute> earliest;   ///< the earliest end among all the modules that can sell
};

/// Ends a claim where the module's window does, so that no TID is spent on a sure refusal.
void keep_in_window(db::TidClaim& claim, const WindowEnds& windows);

/// Where the pacing of a meter begins. It leaves a seventh of the window, which is a day, and half of what
/// is left of the key, to the sales that come after a caller has run the TIDs that far.
base::UtcMinute start_of_pacing(base::UtcMinute now, base::UtcMinute key_ends, const WindowEnds& windows);

}  // namespace server
