#include "server/http/ledger_csv.h"

#include "base/csv.h"
#include "base/text.h"

namespace server {
namespace {

constexpr int kRowsAtOnce = 500;
constexpr std::string_view kCsvHeader =
    "time,user,message_id,call,meter,outcome,description,amount,unit,token,key_change_tokens,new_id_record,"
    "module,code,message,arguments,id\r\n";

/// From `description` to `new_id_record`.
std::vector<std::string> token_cells(const db::Result& result) {
  std::vector<std::string> cells(4);
  if (result.meter_test) cells.back() = base::with_dashes(result.meter_test->decimal());
  if (result.issue && result.issue->vend) {
    const sts::ReceiptLine line = sts::receipt_line(result.issue->vend->transfer);
    cells = {std::string(line.description), line.scaled_amount, std::string(line.scaled_unit),
             base::with_dashes(result.issue->vend->token.decimal())};
  }
  if (result.issue && result.issue->key_change) {
    std::vector<std::string> tokens;
    for (const sts::Token& token : result.issue->key_change->tokens)
      tokens.push_back(base::with_dashes(token.decimal()));
    cells.push_back(base::join(tokens, " "));
    cells.push_back(base::with_dashes(sts::to_id_record(result.issue->key_change->to)));
  }
  cells.resize(6);
  return cells;
}

std::string entry_to_csv(const db::LedgerEntry& entry) {
  const db::Result result = entry.result.value_or(db::Result());
  std::vector<std::string> cells{base::to_iso(entry.at),
                                 entry.user,
                                 entry.message_id,
                                 entry.call,
                                 entry.meter ? base::with_dashes(entry.meter->drn()) : "",
                                 std::string(entry.result ? to_string(result.outcome) : "pending")};
  for (std::string& cell : token_cells(result)) cells.push_back(std::move(cell));
  cells.insert(cells.end(), {result.module, result.code, result.detail, entry.arguments, entry.id});
  return base::csv_line(cells);
}

/// Moves the search on past the page.
base::Task<std::string> next_csv_page(db::Ledger& ledger, db::LedgerQuery& search) {
  const std::vector<db::LedgerEntry> entries = co_await ledger.search(search);
  std::string lines;
  for (const db::LedgerEntry& entry : entries) lines += entry_to_csv(entry);
  if (!entries.empty()) search.before_id = entries.back().id;
  co_return lines;
}

}  // namespace

net::HttpResponse csv_download(std::string_view name, std::string_view lines) {
  // Without this mark a spreadsheet takes UTF-8 for its own code page.
  net::HttpResponse response{.body = "\xEF\xBB\xBF" + std::string(lines)};
  response.headers["content-type"] = "text/csv; charset=utf-8";
  response.headers["content-disposition"] = "attachment; filename=" + std::string(name);
  return response;
}

base::Task<net::HttpResponse> export_ledger(db::Ledger& ledger, db::LedgerQuery search) {
  search.limit = kRowsAtOnce;
  const std::string first_page = co_await next_csv_page(ledger, search);  // while a refusal can still be sent
  net::HttpResponse response = csv_download("ledger.csv", std::string(kCsvHeader) + first_page);
  response.more = [&ledger, search]() mutable { return next_csv_page(ledger, search); };
  co_return response;
}

}  // namespace server
