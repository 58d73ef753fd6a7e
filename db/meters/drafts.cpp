#include "db/meters/drafts.h"

#include <algorithm>
#include <array>
#include <limits>

#include "db/meters/key_history.h"
#include "db/meters/record.h"

namespace db {
namespace {

/// A step locks the records that it changes, and a key change for one of them waits.
constexpr int kRowsPerApplying = 1000;
/// One statement for a million meters would outlast the database's time limit.
constexpr int kMetersPerLookUp = 5000;
constexpr int kMostExamples = 20;

Draft read_draft(const Row& row) {
  constexpr std::array<std::string_view, 4> kStates{"open", "closed", "applying", "done"};
  return {row.number("id"),
          static_cast<Draft::State>(std::ranges::find(kStates, row.text("state")) - kStates.begin()),
          row.text("owner"),
          row.text("source") == "ledger",
          {row.number("added"), row.number("changed"), row.number("unchanged"), row.number("outdated")}};
}

RowEffect read_row_effect(const Row& row) {
  const std::string effect = row.text("effect");
  const std::string held = row.text(row.flag("is_new") ? "wanted" : "was");
  return {row.pan(), row.optional_number("list_row"), effect, effect == "added" ? "" : held,
          row.text(effect == "outdated" ? "given" : "wanted")};
}

void add_group(DraftEffects& effects, const Row& row) {
  const std::string effect = row.text("effect");
  const std::int64_t meters = row.number("meters");
  const sts::KeyId key{sts::Sgc(row.number("sgc")), sts::Krn(row.number("krn"))};
  effects.fingerprint ^= static_cast<std::uint64_t>(row.number("fingerprint"));
  effects.supply_groups.insert(key.sgc.value());
  if (row.has("old_sgc")) effects.supply_groups.insert(row.integer("old_sgc"));
  effects.supply_groups.insert(row.integer("given_sgc"));
  if (effect == "added") effects.added += meters;
  if (effect == "changed") effects.changed += meters;
  if (effect == "unchanged") effects.unchanged += meters;
  if (effect == "outdated") effects.outdated += meters;
  if (effect == "outdated" && !row.has("old_sgc")) effects.outdated_added += meters;
  if (effect == "changed" || !row.has("old_sgc")) effects.meters_by_key[key] += meters;
}

}  // namespace

base::Task<Draft> DraftStore::open(const std::string& owner, bool is_from_ledger) {
  const std::string_view source = is_from_ledger ? "ledger" : "list";
  const Rows opened = co_await database_.query(
      "INSERT INTO meter_drafts (owner, source) VALUES ($1, $2) RETURNING *", owner, source);
  co_return read_draft(opened.first());
}

base::Task<std::optional<Draft>> DraftStore::find(std::int64_t id) {
  const Rows found = co_await database_.query("SELECT * FROM meter_drafts WHERE id = $1", id);
  co_return found.map_first(read_draft);
}

base::Task<std::vector<RowClash>> DraftStore::add(std::int64_t id,
                                                  const std::vector<documents::lists::RecordRow>& rows) {
  std::array<Array, 9> columns;
  auto& [pans, numbers, sgcs, krns, tis, eas, tcts, kens, does] = columns;
  for (const documents::lists::RecordRow& each : rows) {
    pans.add(each.pan.number());
    numbers.add(each.row);
    sgcs.add(each.key.sgc.value());
    krns.add(each.key.krn.value());
    tis.add(each.ti.value());
    eas.add(static_cast<int>(each.ea));
    each.tct ? tcts.add(each.tct->value()) : tcts.add(std::nullopt);
    each.ken ? kens.add(each.ken->value()) : kens.add(std::nullopt);
    each.doe ? does.add(doe_number(*each.doe)) : does.add(std::nullopt);
  }
  // The statement cannot see its own rows in the table, so it looks for a meter's first row in both.
  const Rows clashes = co_await database_.query(
      R"(WITH given AS (SELECT * FROM unnest($2::bigint[], $3::integer[], $4::integer[], $5::smallint[], $6::smallint[],
                                             $7::smallint[], $8::smallint[], $9::smallint[], $10::smallint[])
                                      AS t (pan, list_row, sgc, krn, ti, ea, tct, ken, doe)),
              open AS (UPDATE meter_drafts SET touched_at = now() WHERE id = $1 AND state = 'open' RETURNING id),
              added AS (INSERT INTO meter_draft_rows SELECT id, given.* FROM open, given ORDER BY list_row
                        ON CONFLICT DO NOTHING RETURNING *),
              repeated AS (SELECT * FROM given g
                           WHERE (pan, list_row) NOT IN (SELECT pan, list_row FROM added))
         SELECT g.pan, g.list_row, first.list_row AS earlier_row
         FROM repeated g, LATERAL (SELECT * FROM meter_draft_rows WHERE draft = $1 AND pan = g.pan
                                   UNION ALL SELECT * FROM added WHERE pan = g.pan) AS first
         WHERE (g.sgc, g.krn, g.ti, g.ea, g.tct, g.ken, g.doe) IS DISTINCT FROM
               (first.sgc, first.krn, first.ti, first.ea, first.tct, first.ken, first.doe)
         ORDER BY g.list_row)",
      id, columns[0], columns[1], columns[2], columns[3], columns[4], columns[5], columns[6], columns[7],
      columns[8]);
  co_return clashes.map(
      [](const Row& row) { return RowClash{row.pan(), row.number("list_row"), row.number("earlier_row")}; });
}

base::Task<> DraftStore::adopt(std::int64_t id, const std::set<int>& supply_groups,
                               const std::set<int>& scope, const std::optional<sts::MeterPan>& meter,
                               bool replaces) {
  // A smaller PAN is a padded number, which version 0.1.0 took although no meter has it.
  constexpr std::int64_t kLeastPan = 1'000'000'000'000;
  const std::int64_t last = meter ? meter->number() : std::numeric_limits<std::int64_t>::max();
  for (std::optional<std::int64_t> next = std::max(kLeastPan, meter ? last : 0); next;) {
    const Rows step =
        co_await database_.query(R"(
      WITH step AS (SELECT * FROM meters_seen WHERE pan BETWEEN $2 AND $3 ORDER BY pan LIMIT $4),
           added AS (
             INSERT INTO meter_draft_rows
             SELECT $1, s.pan, NULL, s.sgc, s.krn, s.ti, s.ea, s.tct, s.ken, s.doe, nullif(s.allow_3kct, false)
             FROM step s LEFT JOIN LATERAL (SELECT * FROM meters WHERE pan = s.pan OFFSET 0) AS m ON true
             WHERE ($5::integer[] = '{}' OR s.sgc = ANY ($5))
               AND (m.pan IS NULL OR ($6 AND s.at > m.changed_at
                                      AND key_of(s.ea, s.sgc, s.ti, s.krn) <> key_of(m.ea, m.sgc, m.ti, m.krn)))
               AND ($7::integer[] = '{}' OR groups_of_meter(s.pan) <@ $7))
      SELECT max(pan) + 1 AS next FROM step)",
                                 id, *next, last, kMetersPerLookUp, supply_groups, replaces, scope);
    next = step.first().optional_number("next");
  }
}

base::Task<DraftEffects> DraftStore::close(std::int64_t id) {
  co_await database_.query(
      "UPDATE meter_drafts SET state = 'closed', touched_at = now() WHERE id = $1 AND state IN ('open', "
      "'closed')",
      id);
  for (bool more = true; more;) more = co_await fill_key_history(database_);
  DraftEffects effects;
  const Rows groups = co_await database_.query(R"(
    SELECT effect, (wanted).sgc, (wanted).krn, (was).sgc AS old_sgc, (given).sgc AS given_sgc, count(*) AS meters,
           coalesce(bit_xor(hashtextextended(words_of(was), pan)) FILTER (WHERE effect = 'changed'), 0) AS fingerprint
    FROM meter_draft_effects WHERE draft = $1 GROUP BY 1, 2, 3, 4, 5)",
                                               id);
  for (const Row& row : groups.all()) add_group(effects, row);
  for (const bool is_outdated : {false, true}) {
    const std::int64_t count =
        std::min<std::int64_t>(is_outdated ? effects.outdated : effects.changed, kMostExamples);
    const Rows examples = co_await database_.query(R"(
      SELECT * FROM meter_draft_words
      WHERE draft = $1 AND effect = CASE WHEN $2 THEN 'outdated' ELSE 'changed' END ORDER BY pan LIMIT $3)",
                                                   id, is_outdated, count);
    for (const Row& row : examples.all()) effects.examples.push_back(read_row_effect(row));
  }
  if (effects.changed == 0) co_return effects;
  const Rows set_aside = co_await database_.query(R"(
    SELECT pan, count(*) OVER () AS meters FROM meter_draft_effects e
    WHERE draft = $1 AND effect = 'changed' AND key_of(wanted) <> key_of(was)
      AND CASE WHEN EXISTS (SELECT FROM pending_changes($2) WHERE pan = e.pan AND to_key = key_of(was) OFFSET 0)
               THEN key_of((change_since(pan, key_of(was))).to_meter) IS DISTINCT FROM key_of(wanted) END
    ORDER BY pan LIMIT $3)",
                                                  id, pending_, kMostExamples);
  effects.first_set_aside = set_aside.map([](const Row& row) { return row.pan(); });
  if (!set_aside.empty()) effects.setting_aside = set_aside.first().number("meters");
  co_return effects;
}

base::Task<std::set<int>> DraftStore::groups_in_ledger(std::int64_t id) {
  std::set<int> groups;
  for (std::optional<std::int64_t> next = 0; next;) {
    const Rows step = co_await database_.query(R"(
      WITH step AS (SELECT pan FROM meter_draft_rows WHERE draft = $1 AND pan >= $2 ORDER BY pan LIMIT $3)
      SELECT max(pan) + 1 AS next,
             ARRAY(SELECT DISTINCT unnest(groups_of_meter(pan)) FROM step d
                   WHERE NOT EXISTS (SELECT FROM meters WHERE pan = d.pan OFFSET 0)) AS groups
      FROM step)",
                                               id, *next, kMetersPerLookUp);
    groups.merge(step.first().numbers("groups"));
    next = step.first().optional_number("next");
  }
  co_return groups;
}

base::Task<std::vector<RowEffect>> DraftStore::page(std::int64_t id, std::optional<sts::MeterPan> after,
                                                    int limit) {
  const std::int64_t last_pan = after ? after->number() : -1;
  const Rows rows = co_await database_.query(
      "SELECT * FROM meter_draft_words WHERE draft = $1 AND pan > $2 ORDER BY pan LIMIT $3", id, last_pan,
      limit);
  co_return rows.map(read_row_effect);
}

base::Task<> DraftStore::discard(std::int64_t id) {
  co_await database_.query(R"(
    WITH gone AS (DELETE FROM meter_drafts WHERE id = $1 AND state <> 'applying' RETURNING id)
    DELETE FROM meter_draft_rows WHERE draft = (SELECT id FROM gone))",
                           id);
}

base::Task<DraftEffects> DraftStore::apply(std::int64_t id, const std::string& remark) {
  co_await database_.query(R"(
    WITH begun AS (UPDATE meter_drafts SET state = 'applying', touched_at = now()
                   WHERE id = $1 AND state = 'closed' RETURNING owner)
    INSERT INTO audit (actor, action, subject, detail) SELECT owner, 'meter import begun', 'import ' || $1, $2 FROM begun)",
                           id, remark);
  for (bool more = true; more;) more = co_await apply_step(id);
  const std::optional<Draft> draft = co_await find(id);
  co_return draft.value_or(Draft()).done;
}

base::Task<bool> DraftStore::apply_step(std::int64_t id) {
  const Rows applied = co_await database_.query("CALL apply_meter_draft($1, $2, NULL)", id, kRowsPerApplying);
  co_return applied.first().flag("more");
}

base::Task<bool> DraftStore::step() {
  if (taken_over_) {
    const bool more = co_await apply_step(*taken_over_);
    if (!more) taken_over_.reset();
    co_return more;
  }
  // A closed one may be waiting for an approval, which can take 30 days.
  const Rows left = co_await database_.query(R"(
    SELECT id, state = 'applying' AS is_applying FROM meter_drafts
    WHERE now() - touched_at NOT BETWEEN '-1 day' AND CASE state WHEN 'applying' THEN interval '5 seconds'
                                                                 WHEN 'closed' THEN '31 days' ELSE '1 day' END
    LIMIT 1)");
  if (left.empty()) co_return false;
  if (left.first().flag("is_applying")) {
    taken_over_ = left.first().number("id");
  } else {
    co_await discard(left.first().number("id"));
  }
  co_return true;
}

}  // namespace db
