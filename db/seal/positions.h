#pragma once

#include <map>

#include "db/seal/session.h"
#include "seal/entry.h"

// The order of the books, as the seal follows it. db/procedures/17_positions.sql explains it.

namespace db {

/// Each kind's ids, sorted.
using IdsByKind = std::map<seal::Kind, std::vector<seal::RowId>>;

/// Gives some entries their positions. Returns true if more are waiting.
bool place_entries(BlockingSession& session);

std::uint64_t last_position(BlockingSession& session);

struct PlacedRows {
  IdsByKind ids;
  std::uint64_t last = 0;  ///< the position that they reach
  bool has_more = false;
};

// These two leave out the entries that an upgrade found, which are sealed by their ids.
/// Reads about `most` entries from after a position.
PlacedRows placed_after(BlockingSession& session, std::uint64_t position, std::size_t most);
/// The entries that have a later position, or are about to get one.
IdsByKind waiting_after(BlockingSession& session, std::uint64_t position);

struct LedgerMoment {
  seal::Instant clock;
  seal::Instant steady_clock;  ///< the same, unless the clock has just jumped back
  bool has_other_nodes = false;
};

/// `node` is the caller's application_name.
LedgerMoment ledger_moment(BlockingSession& session, const std::string& node);

}  // namespace db
