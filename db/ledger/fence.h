#pragma once

#include "db/database.h"

namespace db {

/// No real key's TID before `minute` is given out, since nobody can say whether it is free.
struct TidFence {
  base::UtcMinute minute;
  std::optional<base::UtcMinute> latest_tid;  ///< of any meter, under a real key
};

base::Task<TidFence> read_tid_fence(Database& database);

/// Moves the fence, and audits that. It goes back no further than the present, since older TIDs may have been
/// pruned.
base::Task<> move_tid_fence(Database& database, base::UtcMinute minute, std::string actor);

}  // namespace db
