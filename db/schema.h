#pragma once

#include <string>
#include <vector>

#include "db/database.h"

namespace db {

/// The version of the schema that this program uses: the number of its migrations.
int schema_version();

/// When a migration builds the indexes of db/indexes.h, which can take minutes.
enum class Indexes {
  kFirst,  ///< before the schema changes, while older nodes still sell
  kLater,  ///< not at all: the caller sells, and calls finish_indexes() meanwhile
};

/// Applies the missing migrations, and with the last of them db/procedures/. Returns their names. An
/// interruption leaves some version's whole schema. Several nodes may call this at once: the others wait, and
/// log it. Throws if the schema is newer than this program, or a transaction pooler is in the way.
base::Task<std::vector<std::string>> migrate(Database& database, Indexes indexes);

/// Builds the missing indexes. Returns false if another process is migrating, or the group has begun to end.
base::Task<bool> finish_indexes(Database& database, base::TaskGroup& group);

struct SchemaState {
  int version = 0;
  bool may_create_tables = false;
  bool has_all_indexes = false;
};

/// Reads how far the schema has come, and changes nothing. Throws if the schema is newer than this program.
base::Task<SchemaState> inspect_schema(Database& database);

/// Throws, naming the mend, unless the schema is this program's and no transaction pooler is in the way.
base::Task<> check_schema(Database& database);

/// How many connections the role may open, if it or the database has a limit.
base::Task<std::optional<std::int64_t>> connection_limit(Database& database);

/// Throws unless a commit succeeds. Needs no table, and changes none.
base::Task<> try_commit(Database& database);

/// A sentence for each of the server's settings under which an acknowledged commit can be lost.
base::Task<std::vector<std::string>> durability_risks(Database& database);

}  // namespace db
