#include "db/meters/store.h"

#include <algorithm>
#include <tuple>

namespace db {

MeterStore::MeterStore(Database& database, std::chrono::days pending)
    : database_(database),
      for_sales_(database, {1, database.timeout(), Workload::Kind::kIndexed}),
      pending_(pending),
      lookups_([this](auto& batch) { return look_up(batch, for_sales_); }) {}

base::Task<KnownMeter> MeterStore::find(const sts::MeterPan& pan) {
  Lookup lookup{pan};
  const std::vector<Lookup*> batch{&lookup};
  co_await look_up(batch, database_);
  co_return std::move(lookup.found);
}

base::Task<KnownMeter> MeterStore::find_for_sale(const sts::MeterPan& pan, Changes changes) {
  Lookup lookup{pan, changes};
  co_await lookups_.add(lookup);
  co_return std::move(lookup.found);
}

base::Task<> MeterStore::look_up(const std::vector<Lookup*>& batch, Database& database) {
  Array pans;
  Array wants_all;
  for (const Lookup* lookup : batch) {
    pans.add(lookup->pan.number());
    wants_all.add(lookup->changes == Changes::kAll);
  }
  const Rows rows = co_await database.query(R"(
    SELECT n, m.*, change.*
    FROM unnest($1::bigint[]) WITH ORDINALITY AS wanted (pan, n)
    LEFT JOIN LATERAL (SELECT * FROM meters WHERE pan = wanted.pan OFFSET 0) AS m ON true
    LEFT JOIN LATERAL (
      SELECT place, request, at, is_confirmed, is_pending(c, $3), presumed_at(c, $3), is_from_ditk, was_set_aside,
             meter, check_value, id_sm, key_change, to_meter, to_ken, to_check_value, rollover, NULL AS token,
             CASE WHEN import IS NOT NULL THEN (SELECT source FROM ledger_imports WHERE id = import) END AS source
      FROM key_changes c WHERE pan = wanted.pan AND (($2::boolean[])[n] OR is_pending(c, $3)) OFFSET 0) AS change ON true)",
                                            pans, wants_all, std::chrono::milliseconds(pending_));
  for (const Row& row : rows.all()) {
    KnownMeter& found = batch.at(static_cast<std::size_t>(row.number("n") - 1))->found;
    if (!found.record && row.has("pan")) found.record = read_record(row);
    if (row.has("request")) found.history.push_back(read_change(row));
  }
  // The database would start a sort for each meter, at a cost that a sale would notice.
  for (Lookup* lookup : batch) {
    std::ranges::sort(lookup->found.history, {},
                      [](const IssuedChange& change) { return std::tie(change.place, change.entry); });
  }
}

base::Task<SupplyGroups> MeterStore::groups_of(const sts::MeterPan& pan) {
  const Rows found = co_await database_.query("SELECT groups_of_meter($1) AS groups", pan);
  co_return read_supply_groups(found.first(), "groups");
}

base::Task<std::optional<Disagreement>> MeterStore::disagreement(const sts::Meter& meter) {
  const Rows found = co_await database_.query(
      "SELECT d.*, name, $2::integer AS tct, 0 AS doe FROM meter_disagreements d JOIN users ON id = user_id "
      "WHERE pan = $1",
      meter.pan, meter.tct.value());
  if (found.empty()) co_return std::nullopt;
  const Row row = found.first();
  co_return Disagreement{row.number("calls"), row.time("at"), row.text("name"), read_meter_columns(row)};
}

base::Task<bool> MeterStore::put(const MeterRecord& record, const std::string& actor) {
  const sts::Meter& meter = record.meter;
  const Rows put = co_await database_.query(
      "CALL put_meter(ROW($1, now(), $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, NULL)::meters, $13, "
      "NULL)",
      meter.pan, record.revision, meter.key.sgc.value(), meter.key.krn.value(), meter.ti.value(),
      static_cast<int>(meter.ea), meter.tct.value(), record.ken.value(), doe_number(meter.doe),
      record.allow_krn_update, record.allow_ken_update, record.allow_three_tokens, actor);
  co_return put.first().flag("is_done");
}

base::Task<> MeterStore::block(const sts::MeterPan& pan, const std::optional<std::string>& reason,
                               const std::string& actor) {
  co_await database_.query(R"(
    WITH changed AS (UPDATE meters SET block_reason = $2, revision = revision + 1, changed_at = now()
                     WHERE pan = $1 AND block_reason IS DISTINCT FROM $2 RETURNING pan)
    INSERT INTO audit (actor, action, subject, detail)
    SELECT $3, CASE WHEN $2 IS NULL THEN 'meter unblocked' ELSE 'meter blocked' END, drn_of(pan), coalesce($2, '')
    FROM changed)",
                           pan, reason, actor);
}

base::Task<> MeterStore::remove(const sts::MeterPan& pan, const std::string& actor) {
  co_await database_.query(R"(
    WITH removed AS (DELETE FROM meters m WHERE pan = $1 RETURNING words_of(m) AS words, block_reason),
         forgotten AS (DELETE FROM meter_disagreements WHERE pan = $1 AND EXISTS (SELECT FROM removed))
    INSERT INTO audit (actor, action, subject, detail)
    SELECT $2, 'meter deleted', drn_of($1), concat('was ', words, '; blocked: ' || block_reason) FROM removed)",
                           pan, actor);
}

base::Task<> MeterStore::confirm(const KeyHistory& taken, const std::string& actor) {
  const Array entries = Array::of(taken, &IssuedChange::entry);
  co_await database_.query(R"(
    WITH confirmed AS (UPDATE key_changes SET is_confirmed = true
                       WHERE pan = $1 AND request = ANY ($2) AND NOT is_confirmed RETURNING pan)
    INSERT INTO audit (actor, action, subject, detail)
    SELECT DISTINCT $3, 'key change confirmed', drn_of(pan), 'entry ' || $4 FROM confirmed)",
                           taken.back().from().pan, entries, actor, taken.back().entry);
}

base::Task<> MeterStore::dismiss_set_aside(const sts::MeterPan& pan) {
  co_await database_.query("UPDATE key_changes SET was_set_aside = false WHERE pan = $1 AND was_set_aside",
                           pan);
}

base::Task<> MeterStore::note_never_sold(const sts::MeterPan& pan, const std::string& actor,
                                         const std::string& detail) {
  co_await database_.query(R"(
    WITH noted AS (INSERT INTO never_sold VALUES ($1, now()) ON CONFLICT (pan) DO UPDATE SET at = now())
    INSERT INTO audit (actor, action, subject, detail) VALUES ($2, 'token never sold', drn_of($1), $3))",
                           pan, actor, detail);
}

base::Task<MeterTroubles> MeterStore::troubles() {
  const Rows rows = co_await database_.query(R"(
    SELECT *, last_group_of(pan) AS groups FROM (
      (SELECT pan, true AS disagrees FROM meter_disagreements WHERE at > now() - interval '1 day'
       ORDER BY at DESC LIMIT 100)
      UNION ALL
      (SELECT pan, false FROM never_sold WHERE at > now() - interval '7 days' ORDER BY at DESC LIMIT 100)) AS troubled)");
  MeterTroubles troubles;
  for (const Row& row : rows.all()) {
    (row.flag("disagrees") ? troubles.disagreeing : troubles.never_sold)
        .push_back({row.pan(), read_supply_groups(row, "groups")});
  }
  co_return troubles;
}

}  // namespace db
