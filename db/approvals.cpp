#include "db/approvals.h"

#include <algorithm>
#include <array>

#include "db/audit.h"

namespace db {
namespace {

constexpr std::array<std::string_view, 8> kApprovalStates{"pending",  "approved",  "done",    "failed",
                                                          "rejected", "withdrawn", "expired", "outdated"};

base::Json read_json(const Row& row, const char* column) {
  return row.has(column) ? base::Json::parse(row.text(column)) : base::Json();
}

Approval read_approval(const Row& row) {
  const auto state = std::ranges::find(kApprovalStates, row.text("state")) - kApprovalStates.begin();
  Approval request{.id = row.number("id"),
                   .kind = row.text("kind"),
                   .title = row.text("title"),
                   .effects = read_json(row, "effects"),
                   .facts = read_json(row, "facts"),
                   .supply_groups = read_supply_groups(row, "supply_groups"),
                   .requester = row.text("requester"),
                   .requester_epoch = row.integer("requester_epoch"),
                   .requested_at = row.time("requested_at"),
                   .expires_at = row.time("expires_at"),
                   .state = static_cast<Approval::State>(state),
                   .decided_by = row.optional_text("decided_by"),
                   .reason = row.text("reason"),
                   .result = read_json(row, "result")};
  if (request.state == Approval::State::kPending && row.flag("is_late"))
    request.state = Approval::State::kExpired;
  if (row.has("decided_at")) request.decided_at = row.time("decided_at");
  return request;
}

}  // namespace

std::string_view to_string(Approval::State state) {
  return kApprovalStates.at(static_cast<std::size_t>(state));
}

base::Task<bool> ApprovalStore::is_rule_on() {
  const Rows nodes = co_await database_.query("SELECT FROM approval_nodes LIMIT 1");
  co_return !nodes.empty();
}

base::Task<> ApprovalStore::declare_rule(bool is_on) {
  co_await database_.query(R"(
    WITH stopped AS (DELETE FROM approval_nodes
                     WHERE name <> $1 AND NOT EXISTS (SELECT FROM pg_stat_activity WHERE application_name = name)
                     RETURNING name),
         added AS (INSERT INTO approval_nodes SELECT $1 WHERE $2 ON CONFLICT DO NOTHING),
         earlier AS (SELECT count(*) FROM approval_nodes)
    INSERT INTO audit (actor, action, subject, detail)
    SELECT $1, CASE WHEN $2 THEN 'approvals turned on' ELSE 'approvals turned off' END, 'approvals.required', ''
    FROM earlier
    WHERE CASE WHEN $2 THEN count = 0 ELSE count > 0 AND count = (SELECT count(*) FROM stopped) END)",
                           database_.node(), is_on);
}

base::Task<std::optional<Approval>> ApprovalStore::add(const Approval& request, const base::Json& arguments,
                                                       const std::string& description,
                                                       std::chrono::milliseconds life, int most_pending) {
  const Rows added = co_await database_.query(
      R"(
    WITH added AS (
           INSERT INTO approvals (kind, arguments, title, effects, requester, requester_epoch, expires_at)
           SELECT $1, $2, $3, $4, $5, $6, now() + $7::interval
           WHERE (SELECT count(*) FROM approvals WHERE state = 'pending' AND requester = $5) < $8
           RETURNING *),
         recorded AS (INSERT INTO audit (actor, action, subject, detail)
                      SELECT requester, 'approval requested', 'request ' || id, $9 FROM added),
         known AS (INSERT INTO approval_facts (approval, facts, supply_groups) SELECT id, $10, $11 FROM added RETURNING *)
    SELECT *, false AS is_late FROM added, known)",
      request.kind, arguments.dump(), storable(request.title), request.effects.dump(), request.requester,
      request.requester_epoch, life, most_pending, storable(description), request.facts.dump(),
      request.supply_groups);
  co_return added.map_first(read_approval);
}

base::Task<std::optional<Approval>> ApprovalStore::find(std::int64_t id) {
  const Rows found = co_await database_.query(R"(
    SELECT *, expires_at <= now() AS is_late FROM approvals LEFT JOIN approval_facts ON approval = id WHERE id = $1)",
                                              id);
  co_return found.map_first(read_approval);
}

base::Task<base::Json> ApprovalStore::arguments_of(std::int64_t id) {
  const Rows found = co_await database_.query("SELECT arguments FROM approvals WHERE id = $1", id);
  co_return read_json(found.first(), "arguments");
}

base::Task<std::vector<Approval>> ApprovalStore::page(const ApprovalFilter& filter) {
  const Rows requests = co_await database_.query(R"(
    SELECT id, kind, title, effects, requester, requester_epoch, requested_at, expires_at, state, decided_by,
           decided_at, reason, result, facts, supply_groups, expires_at <= now() AS is_late
    FROM approvals LEFT JOIN approval_facts ON approval = id
    WHERE kind = ANY ($1) AND id < $3 AND (NOT $2 OR (state = 'pending' AND expires_at > now()))
      AND ($5::integer[] = '{}' OR supply_groups <@ $5 OR requester = $6)
    ORDER BY id DESC LIMIT $4)",
                                                 Array::of(filter.kinds), filter.only_pending,
                                                 filter.before_id.value_or(INT64_MAX), filter.limit,
                                                 filter.scope, filter.viewer);
  co_return requests.map(read_approval);
}

base::Task<bool> ApprovalStore::decide(std::int64_t id, Approval::State state, const std::string& actor,
                                       const std::string& reason) {
  const Rows decided = co_await database_.query(R"(
    WITH decided AS (UPDATE approvals
                     SET state = $2, decided_by = $3, decided_at = now(), reason = $4, arguments = NULL
                     WHERE id = $1 AND state = 'pending' AND expires_at > now() RETURNING *)
    INSERT INTO audit (actor, action, subject, detail)
    SELECT decided_by, 'request ' || state, 'request ' || id, concat_ws('; ', title, nullif(reason, ''))
    FROM decided RETURNING id)",
                                                id, to_string(state), actor, storable(reason));
  co_return !decided.empty();
}

base::Task<> ApprovalStore::conclude(std::int64_t id, Approval::State state, const std::string& reason,
                                     const base::Json& result) {
  co_await database_.query(R"(
    WITH ended AS (UPDATE approvals SET state = $2, reason = $3, result = $4
                   WHERE id = $1 AND state = 'approved' RETURNING *)
    INSERT INTO audit (actor, action, subject, detail)
    SELECT decided_by, 'request ' || state, 'request ' || id, concat_ws('; ', title, nullif(reason, ''))
    FROM ended)",
                           id, to_string(state), storable(reason), result.dump());
}

base::Task<> ApprovalStore::expire() {
  co_await database_.query(R"(
    WITH late AS (UPDATE approvals SET state = 'expired', decided_at = expires_at, arguments = NULL
                  WHERE state = 'pending' AND expires_at <= now() RETURNING *)
    INSERT INTO audit (actor, action, subject, detail)
    SELECT requester, 'request expired', 'request ' || id, title FROM late)");
}

base::Task<std::vector<PasswordSetting>> ApprovalStore::password_settings() {
  const Rows settings = co_await database_.query("SELECT * FROM password_settings ORDER BY audit_entry");
  co_return settings.map([](const Row& row) {
    return PasswordSetting{row.text("actor"), row.text("user_name"), row.flag("was_approved")};
  });
}

}  // namespace db
