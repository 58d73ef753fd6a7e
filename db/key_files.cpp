#include "db/key_files.h"

namespace db {
namespace {

Array to_array(const std::set<sts::KeyId>& keys) {
  return Array::of(keys, [](sts::KeyId key) { return to_string(key); });
}

std::set<sts::KeyId> read_keys(const Row& row, const char* column) {
  std::set<sts::KeyId> keys;
  for (const std::string_view key : row.elements(column)) keys.insert(sts::parse_key_id(key));
  return keys;
}

KeyLoad read_load(const Row& row) {
  return {row.text("module"),       row.text("slot"),       row.text("stamp"),
          row.text("file"),         row.text("loaded_by"),  read_keys(row, "chosen"),
          read_keys(row, "in_use"), row.flag("is_pending"), row.flag("is_held")};
}

}  // namespace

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

base::Task<> KeyFileStore::distrust(const std::string& name) {
  co_await database_.query("DELETE FROM trusted_kmcs WHERE name = $1", name);
}

base::Task<> KeyFileStore::keep_request(const std::string& module, const std::string& slot,
                                        const KeyRequest& request) {
  co_await database_.query(R"(
    INSERT INTO key_requests VALUES ($1, $2, $3, $4)
    ON CONFLICT (module, slot) DO UPDATE SET record = $3, requested_by = $4)",
                           module, slot, request.record, request.requested_by);
}

base::Task<std::optional<KeyRequest>> KeyFileStore::latest_request(const std::string& module,
                                                                   const std::string& slot) {
  const Rows kept =
      co_await database_.query("SELECT * FROM key_requests WHERE (module, slot) = ($1, $2)", module, slot);
  co_return kept.map_first(
      [](const Row& row) { return KeyRequest{row.text("record"), row.text("requested_by")}; });
}

base::Task<> KeyFileStore::begin_load(const KeyLoad& load) {
  const Array chosen = to_array(load.chosen);
  const Array in_use = to_array(load.in_use);
  co_await database_.query(R"(
    INSERT INTO key_loads (module, slot, stamp, file, loaded_by, node, chosen, in_use)
    VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
    ON CONFLICT (module, slot, stamp) DO UPDATE
    SET file = $4, loaded_by = $5, node = $6, chosen = $7, in_use = $8, is_pending = true, is_held = false)",
                           load.module, load.slot, load.stamp, load.file, load.loaded_by, database_.node(),
                           chosen, in_use);
}

base::Task<> KeyFileStore::hold_load(const KeyLoad& load) {
  co_await database_.query("UPDATE key_loads SET is_held = true WHERE (module, slot, stamp) = ($1, $2, $3)",
                           load.module, load.slot, load.stamp);
}

/// A stamp is the module's own time, so no other clock's jump can put loads out of order.
base::Task<std::optional<KeyLoad>> KeyFileStore::latest_load(const std::string& module,
                                                             const std::string& slot) {
  const Rows loads = co_await database_.query(
      "SELECT * FROM key_loads WHERE (module, slot) = ($1, $2) ORDER BY stamp DESC LIMIT 1", module, slot);
  co_return loads.map_first(read_load);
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
  co_return loads.map(read_load);
}

}  // namespace db
