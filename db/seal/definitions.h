#pragma once

#include "db/seal/session.h"

namespace db {

/// Throws unless the database has this program's version of the schema.
void require_current_schema(BlockingSession& session);

/// Describes each way in which the schema could show a search or a report something else than the tables
/// hold: a view or function that is not as in db/schema.sql, a table that is none, or an object that hides
/// another.
std::vector<std::string> altered_definitions(BlockingSession& session);

}  // namespace db
