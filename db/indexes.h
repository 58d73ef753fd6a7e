#pragma once

#include "db/connection.h"

// Indexes on the large tables. A migration could build one only by holding up every vend, so these are built
// beside the vends instead. Nothing but speed depends on them.

namespace db {

/// Whether the indexes are all built, and those that they replace are gone.
base::Task<bool> has_all_indexes(Connection& connection);

/// Builds the indexes that are missing, or were left half built. Needs schema version 7 or later, and the
/// migration lock.
base::Task<> build_indexes(Connection& connection);

/// Does as build_indexes(), and then drops the indexes that only an older version used.
base::Task<> complete_indexes(Connection& connection);

}  // namespace db
