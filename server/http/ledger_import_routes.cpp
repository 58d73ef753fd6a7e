#include <algorithm>

#include "server/books/ledger_imports.h"
#include "server/http/waiting.h"
#include "server/vending/request.h"

namespace server {
namespace {

using base::Json;

int import_in_path(const HttpCall& call) {
  if (const auto id = base::parse_number<int>(call.variables.at(0))) return *id;
  throw sts::Refusal(sts::Fault::kParamRange, "An import's id is a number.");
}

void read_listed_change(const Fields& row, ListedSale& sale) {
  if (!row.has("newConfig")) {
    if (!row.has("keyChange")) return;
    throw sts::Refusal(sts::Fault::kParamRange,
                       "It has the tokens of a key change, but does not say where that leads.");
  }
  const Fields to = row.object("newConfig");
  sts::Issue::KeyChange change{sale.given.meter};
  change.to.key = {sts::Sgc(to.whole_or("toSgc", change.to.key.sgc.value()), "toSgc"),
                   sts::Krn(to.whole_or("toKrn", change.to.key.krn.value()), "toKrn")};
  change.to.ti = sts::Ti(to.whole_or("toTi", change.to.ti.value()), "toTi");
  if (to.has("toKen")) sale.to_ken = sts::Ken(to.whole("toKen"));
  for (const std::string& digits :
       row.optional(&Fields::texts, "keyChange").value_or(std::vector<std::string>()))
    change.tokens.push_back(sts::Token::parse(digits));
  // Some lists give every row the key that its meter ended on.
  if (change.to != sale.given.meter || sale.to_ken || !change.tokens.empty())
    sale.given.key_change = std::move(change);
  sale.takes_three_tokens = row.flag_or("allow3Kct", false);
}

ListedSale read_listed_sale(const Fields& row, std::int64_t number) {
  ListedSale sale{{.row = number,
                   .meter = {sts::MeterPan::parse(row.text("drn")),
                             sts::to_ea(row.whole("ea")),
                             sts::Tct(row.whole_or("tct", 2)),
                             {sts::Sgc(row.whole("sgc")), sts::Krn(row.whole("krn"))},
                             sts::Ti(row.whole("ti"))},
                   .at = row.optional(&Fields::time, "at"),
                   .entry = row.optional(&Fields::text, "id")}};
  db::ImportRow& given = sale.given;
  if (given.entry && !db::is_request_id(*given.entry))
    throw sts::Refusal(sts::Fault::kParamRange, "id is not that of a ledger entry.");
  if (row.has("tokenDec")) given.token = sts::Token::parse(row.text("tokenDec"));
  if (row.has("tid")) given.tid = sts::Tid(row.whole("tid"));
  if (row.has("transferAmount")) {
    given.transfer = row.flag_or("isManagement", false)
                         ? sts::Transfer{sts::TokenClass::kManagement, sts::Subclass(row.whole("subclass"))}
                         : sts::Transfer::credit(row.whole_or("subclass", 0), row.real("transferAmount"));
  }
  if (row.has("purpose")) given.purpose = checked_purpose(row.text("purpose"));
  if (row.has("reference")) given.reference = checked_reference(row.text("reference"));
  read_listed_change(row, sale);
  return sale;
}

Json row_fault_to_json(const LedgerImports::RowFault& fault) {
  return Json::Object{{"row", fault.row}, {"eCode", fault.code}, {"eMsgEn", fault.cause}};
}

Reply open_import(HttpCall& call) {
  const std::string source = call.body.text("source");
  const db::LedgerImport import = co_await call.services.ledger_imports.open(*call.caller, source);
  co_return json_response(to_json(import));
}

Reply add_import_rows(HttpCall& call) {
  const SaleListOptions options{call.body.flag_or("readTokens", true),
                                call.body.flag_or("allowMissingSets", false)};
  std::vector<ListedSale> sales;
  std::vector<LedgerImports::RowFault> faults;
  for (const Fields& row : call.body.objects("rows")) {
    const std::int64_t number = sts::in_range(row.whole("row"), 1, INT32_MAX, "row");
    try {
      sales.push_back(read_listed_sale(row, number));
    } catch (const sts::Refusal& refusal) {
      faults.push_back({number, std::string(refusal.code()), refusal.what()});
    }
  }
  const LedgerImports::Taken taken =
      co_await call.services.ledger_imports.add(*call.caller, import_in_path(call), sales, options);
  faults.insert(faults.end(), taken.faults.begin(), taken.faults.end());
  std::ranges::sort(faults, {}, &LedgerImports::RowFault::row);
  co_return json_response(Json()
                              .set("faults", Json::of(faults, row_fault_to_json))
                              .set("rowsWithoutSets", Json::of(taken.rows_without_sets))
                              .set("rowsWithoutTids", Json::of(taken.rows_without_tids)));
}

Reply apply_import(HttpCall& call) {
  const int id = import_in_path(call);
  if (!call.body.flag_or("dryRun", false))
    co_return co_await submit_change(call, "import-sales", Json().set("import", id));
  const db::LedgerImport import = co_await call.services.ledger_imports.try_out(*call.caller, id);
  co_return json_response(to_json(import));
}

Reply show_import(HttpCall& call) {
  const db::LedgerImport import =
      co_await call.services.ledger_imports.find(*call.caller, import_in_path(call));
  co_return json_response(to_json(import));
}

Reply discard_import(HttpCall& call) {
  co_await call.services.ledger_imports.discard(*call.caller, import_in_path(call));
  co_return json_response(Json::Object());
}

}  // namespace

Handlers ledger_import_handlers() {
  return {{"openLedgerImport", open_import},
          {"addLedgerImportRows", add_import_rows},
          {"applyLedgerImport", apply_import},
          {"showLedgerImport", show_import},
          {"discardLedgerImport", discard_import}};
}

}  // namespace server
