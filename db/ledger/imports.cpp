#include "db/ledger/imports.h"

#include "base/text.h"
#include "db/meters/record.h"

namespace db {
namespace {

using base::Json;

constexpr int kImportRowsPerStep = 5'000;

std::vector<sts::MeterPan> read_pans(const Row& row, const char* column) {
  std::vector<sts::MeterPan> pans;
  for (const std::string_view digits : row.elements(column))
    pans.push_back(sts::MeterPan::from_number(base::parse_number<std::int64_t>(digits).value()));
  return pans;
}

LedgerImport read_import(const Row& row) {
  return {row.integer("id"),
          row.text("owner"),
          row.text("source"),
          row.text("state"),
          row.number("listed"),
          row.number("changes"),
          row.number("passed"),
          row.number("added"),
          row.number("known"),
          row.number("in_ledger"),
          row.number("key_changes"),
          row.number("moved"),
          row.number("clashes"),
          row.number("astray"),
          read_pans(row, "clash_pans"),
          read_pans(row, "astray_pans")};
}

/// Makes a row of `ledger_import_rows`.
Json staged(int id, const ImportRow& listed) {
  Json row = Json::Object{{"import", id},
                          {"list_row", listed.row},
                          {"pan", listed.meter.pan.number()},
                          {"meter", sts::to_id_record(listed.meter)}};
  if (listed.at) row.set("at", base::to_iso(*listed.at));
  if (listed.minute)
    row.set("minute", listed.minute->time_since_epoch().count()).set("is_test_key", listed.is_test_key);
  if (listed.tid) row.set("tid", listed.tid->value()).set("is_exact", true);
  if (listed.token) row.set("token", listed.token->decimal());
  if (const std::optional<sts::Transfer>& transfer = listed.transfer) {
    const bool is_credit = transfer->token_class == sts::TokenClass::kCredit;
    row.set("operation", is_credit ? "issueCreditToken" : "issueMseToken")
        .set("subclass", transfer->subclass.value());
    if (is_credit) row.set("units", sts::to_decimal(transfer->units()));
  }
  if (listed.entry) row.set("entry", *listed.entry);
  if (listed.purpose && listed.purpose != kSale) row.set("purpose", *listed.purpose);
  if (listed.reference) row.set("reference", *listed.reference);
  if (const std::optional<sts::Issue::KeyChange>& change = listed.key_change) {
    row.set("check_value", listed.check_value)
        .set("to_meter", sts::to_id_record(change->to))
        .set("to_ken", change->to_ken.value())
        .set("to_check_value", change->to_check_value)
        .set("rollover", change->rollover);
    if (!change->tokens.empty()) row.set("key_change", with_spaces(*change));
  }
  return row;
}

}  // namespace

ImportedSale read_imported_sale(const Row& row) {
  ImportedSale sale{read_meter_columns(row), row.time("at"), row.text("source"), row.text("purpose")};
  if (const std::string digits = row.text("token"); !digits.empty()) sale.token = sts::Token::parse(digits);
  if (row.has("units")) {
    const std::string units = row.text("units");
    sts::Units size = 0;
    for (const char digit : std::string_view(units).substr(units.starts_with('-') ? 1 : 0))
      size = 10 * size + (digit - '0');
    sale.credit = {sts::TokenClass::kCredit, sts::Subclass(row.number("subclass")),
                   sts::encode_amount(units.starts_with('-') ? -size : size).value()};
  }
  return sale;
}

base::Task<LedgerImport> LedgerImportStore::open(const std::string& owner, const std::string& source) {
  const Rows opened = co_await database_.query(
      "INSERT INTO ledger_imports (owner, source) VALUES ($1, $2) RETURNING *", owner, source);
  co_return read_import(opened.first());
}

base::Task<std::optional<LedgerImport>> LedgerImportStore::find(int id) {
  const Rows found = co_await database_.query("SELECT * FROM ledger_imports WHERE id = $1", id);
  co_return found.map_first(read_import);
}

base::Task<bool> LedgerImportStore::add(int id, const std::vector<ImportRow>& rows) {
  const std::string batch = Json::of(rows, std::bind_front(staged, id)).dump();
  const Rows added = co_await database_.query(R"(
    WITH open AS (SELECT FROM ledger_imports WHERE id = $1 AND state = 'open' FOR UPDATE),
         added AS (INSERT INTO ledger_import_rows SELECT r.* FROM open, json_populate_recordset(NULL::ledger_import_rows, $2) AS r
                   ON CONFLICT DO NOTHING RETURNING to_meter)
    UPDATE ledger_imports SET (listed, changes) = (SELECT listed + count(*), changes + count(to_meter) FROM added)
    WHERE id = $1 AND EXISTS (SELECT FROM open) RETURNING id)",
                                              id, batch);
  co_return !added.empty();
}

base::Task<std::optional<LedgerImport>> LedgerImportStore::move(int id, std::string_view state,
                                                                const std::string& detail) {
  const Rows moved = co_await database_.query(R"(
    WITH moved AS (UPDATE ledger_imports SET state = $2 WHERE id = $1 AND state IN ('open', 'closed') RETURNING *),
         told AS (INSERT INTO audit (actor, action, subject, detail)
                  SELECT owner, 'ledger import begun', 'ledger import ' || id, $3 FROM moved WHERE state = 'applying')
    SELECT * FROM moved)",
                                              id, state, detail);
  co_return moved.map_first(read_import);
}

base::Task<bool> LedgerImportStore::advance(std::optional<int> id) {
  const Rows advanced =
      co_await database_.query("CALL advance_ledger_import($1, $2, NULL)", id, kImportRowsPerStep);
  co_return advanced.first().flag("more");
}

base::Task<bool> LedgerImportStore::step() {
  // No request for approval lasts longer than thirty days.
  co_await database_.query(R"(
    UPDATE ledger_imports SET state = 'discarded'
    WHERE state IN ('open', 'closed', 'tried') AND opened_at < least(now(), pruning_time()) - interval '31 days')");
  co_return co_await advance(std::nullopt);
}

}  // namespace db
