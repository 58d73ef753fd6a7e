#include "db/key_files.h"

namespace db {

base::Task<std::vector<TrustedKmc>> KeyFileStore::kmcs() {
  const Rows kmcs = co_await database_.query("SELECT * FROM trusted_kmcs ORDER BY name");
  co_return kmcs.map([](const Row& row) {
    return TrustedKmc{row.text("name"), row.text("public_key"), row.time("expires_at"),
                      row.text("trusted_by"), row.time("trusted_at")};
  });
}

base::Task<> KeyFileStore::trust(const TrustedKmc& kmc) {
  co_await database_.query(R"(
    INSERT INTO trusted_kmcs (name, public_key, trusted_by, expires_at) VALUES ($1, $2, $3, $4)
    ON CONFLICT (name) DO UPDATE SET public_key = $2, trusted_by = $3, expires_at = $4, trusted_at = now())",
                           kmc.name, kmc.public_key, kmc.trusted_by, kmc.expires);
}

base::Task<bool> KeyFileStore::distrust(const std::string& name) {
  const Rows removed =
      co_await database_.query("DELETE FROM trusted_kmcs WHERE name = $1 RETURNING name", name);
  co_return !removed.empty();
}

base::Task<> KeyFileStore::begin_load(const KeyLoad& load) {
  co_await database_.query(R"(
    INSERT INTO key_loads (module, slot, stamp, file, loaded_by, node) VALUES ($1, $2, $3, $4, $5, $6)
    ON CONFLICT (module, slot, stamp) DO UPDATE SET file = $4, loaded_by = $5, node = $6, is_pending = true)",
                           load.module, load.slot, load.stamp, load.file, load.loaded_by, database_.node());
}

base::Task<> KeyFileStore::end_load(const KeyLoad& load) {
  co_await database_.query(
      "UPDATE key_loads SET is_pending = false WHERE (module, slot, stamp) = ($1, $2, $3)", load.module,
      load.slot, load.stamp);
}

base::Task<std::vector<KeyLoad>> KeyFileStore::unfinished_loads() {
  const Rows loads = co_await database_.query(R"(
    SELECT * FROM key_loads
    WHERE is_pending AND (node = $1 OR NOT EXISTS (SELECT FROM pg_stat_activity WHERE application_name = node))
    ORDER BY began_at)",
                                              database_.node());
  co_return loads.map([](const Row& row) {
    return KeyLoad{row.text("module"), row.text("slot"), row.text("stamp"), row.text("file"),
                   row.text("loaded_by")};
  });
}

}  // namespace db
