#include "db/users.h"

#include "db/approvals.h"

namespace db {
namespace {

User read_user(const Row& row) {
  User user{.id = row.integer("id"),
            .name = row.text("name"),
            .password_hash = row.text("password_hash"),
            .revision = row.integer("revision"),
            .epoch = row.integer("epoch"),
            .disabled = row.flag("disabled"),
            .safe_replay = row.flag("safe_replay"),
            .supply_groups = row.numbers("supply_groups"),
            .units = {row.optional_number("units_per_token"), row.optional_number("units_per_day")},
            .currency = {row.optional_number("currency_per_token"), row.optional_number("currency_per_day")},
            .tokens_per_meter = row.optional_number("tokens_per_meter"),
            .calls_per_minute = row.optional_number("calls_per_minute")};
  for (const std::string_view role : row.elements("roles")) user.roles.emplace(role);
  if (row.has("default_purpose")) user.default_purpose = row.text("default_purpose");
  for (const std::string_view purpose : row.elements("purposes")) user.purposes.emplace(purpose);
  return user;
}

}  // namespace

SupplyGroups read_supply_groups(const Row& row, const char* column) {
  return row.has(column) ? SupplyGroups(row.numbers(column)) : std::nullopt;
}

base::Task<std::vector<User>> UserStore::list() {
  const Rows users =
      co_await database_.query("SELECT * FROM users LEFT JOIN user_purposes ON user_id = id ORDER BY name");
  co_return users.map(read_user);
}

base::Task<std::optional<User>> UserStore::find(const std::string& name) {
  const Rows user = co_await database_.query(
      "SELECT * FROM users LEFT JOIN user_purposes ON user_id = id WHERE name = $1", name);
  co_return user.map_first(read_user);
}

base::Task<bool> UserStore::add(const User& user, const UserAudit& audit) {
  const Rows added = co_await database_.query(
      R"(WITH added AS (
           INSERT INTO users (name, password_hash, roles, disabled, safe_replay, supply_groups,
                              units_per_token, units_per_day, currency_per_token, currency_per_day,
                              tokens_per_meter, calls_per_minute)
           VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $13, $14) ON CONFLICT DO NOTHING RETURNING id, name),
         purposes AS (INSERT INTO user_purposes SELECT id, $16, $17 FROM added),
         recorded AS (INSERT INTO audit (actor, action, subject, detail)
                      SELECT $11, 'user added', name, $12 FROM added RETURNING *),
         noted AS (INSERT INTO password_settings SELECT id, actor, subject, $15 FROM recorded WHERE actor <> subject)
         SELECT FROM added)",
      user.name, user.password_hash, Array::of(user.roles), user.disabled, user.safe_replay,
      user.supply_groups, user.units.per_token, user.units.per_day, user.currency.per_token,
      user.currency.per_day, audit.actor, audit.detail, user.tokens_per_meter, user.calls_per_minute,
      audit.is_approved, user.default_purpose, Array::of(user.purposes));
  co_return !added.empty();
}

base::Task<std::optional<User>> UserStore::replace(const User& user, const UserAudit& audit) {
  const Rows replaced = co_await database_.query(
      R"(WITH replaced AS (
           UPDATE users
           SET epoch = epoch + (password_hash <> $2 OR $4)::integer, password_hash = $2, roles = $3,
               disabled = $4, safe_replay = $5, supply_groups = $6, units_per_token = $7,
               units_per_day = $8, currency_per_token = $9, currency_per_day = $10,
               tokens_per_meter = $14, calls_per_minute = $15, revision = revision + 1
           WHERE id = $1 AND revision = $13 RETURNING *),
         purposes AS (INSERT INTO user_purposes SELECT id, $18, $19 FROM replaced
                      ON CONFLICT (user_id) DO UPDATE SET default_purpose = $18, purposes = $19 RETURNING *),
         recorded AS (INSERT INTO audit (actor, action, subject, detail)
                      SELECT $11, 'user changed', name, $12 FROM replaced RETURNING *),
         told AS (INSERT INTO audit_changes (entry, changes) SELECT id, $17 FROM recorded),
         noted AS (INSERT INTO password_settings SELECT id, actor, subject, $16 FROM recorded
                   WHERE actor <> subject AND $2 <> (SELECT password_hash FROM users WHERE id = $1))
         SELECT * FROM replaced, purposes)",
      user.id, user.password_hash, Array::of(user.roles), user.disabled, user.safe_replay, user.supply_groups,
      user.units.per_token, user.units.per_day, user.currency.per_token, user.currency.per_day, audit.actor,
      audit.detail, user.revision, user.tokens_per_meter, user.calls_per_minute, audit.is_approved,
      audit.changes.dump(), user.default_purpose, Array::of(user.purposes));
  co_return replaced.map_first(read_user);
}

base::Task<bool> UserStore::need_approval() {
  ApprovalStore approvals(database_);
  co_return co_await approvals.is_rule_on();
}

base::Task<> UserStore::add_tokens(const std::vector<AccessToken*>& tokens) {
  const Array hashes = Array::of(tokens, &AccessToken::sha256);
  const Array users = Array::of(tokens, &AccessToken::user_id);
  const Array epochs = Array::of(tokens, &AccessToken::epoch);
  const Array lives = Array::of(tokens, [](const AccessToken* token) { return token->life.count(); });
  co_await database_.query(R"(
    INSERT INTO access_tokens
    SELECT decode(hash, 'hex'), user_id, epoch, now() + life * interval '1 millisecond'
    FROM unnest($1::text[], $2::integer[], $3::integer[], $4::integer[]) AS t (hash, user_id, epoch, life))",
                           hashes, users, epochs, lives);
}

base::Task<std::vector<std::pair<AccessToken, User>>> UserStore::find_tokens(
    const std::set<std::string>& sha256s) {
  const Rows tokens = co_await database_.query(R"(
    SELECT hash, (extract(epoch FROM t.expires_at - now()) * 1000)::bigint AS life, now() AS read_at, u.*, p.*
    FROM unnest($1::text[]) AS hash
    JOIN access_tokens t ON t.sha256 = decode(hash, 'hex')
    JOIN users u ON u.id = t.user_id
    LEFT JOIN user_purposes p ON p.user_id = u.id
    WHERE t.epoch = u.epoch AND NOT u.disabled)",
                                               Array::of(sha256s));
  co_return tokens.map([](const Row& row) {
    const User user = read_user(row);
    return std::pair(AccessToken{row.text("hash"), user.id, user.epoch,
                                 std::chrono::milliseconds(row.number("life")), row.time("read_at")},
                     user);
  });
}

base::Task<> UserStore::remove_token(const std::string& sha256) {
  co_await database_.query("DELETE FROM access_tokens WHERE sha256 = decode($1, 'hex')", sha256);
}

}  // namespace db
