#pragma once

#include <string>
#include <vector>

#include "db/database.h"

namespace db {

/// The version of the schema that this program uses: the number of its migrations.
int schema_version();

/// Applies the missing migrations, each whole or not at all, and returns their names. Several nodes
/// may call this at once. Throws if the schema is newer than this program.
base::Task<std::vector<std::string>> migrate(Database& database);

struct SchemaState {
  int version = 0;
  bool may_create_tables = false;
};

/// Changes nothing. Throws if the schema is newer than this program.
base::Task<SchemaState> inspect_schema(Database& database);

/// Throws, naming the mend, unless the schema is this program's.
base::Task<> check_schema(Database& database);

/// A sentence for each of the server's settings under which an acknowledged commit can be lost.
base::Task<std::vector<std::string>> durability_risks(Database& database);

}  // namespace db
