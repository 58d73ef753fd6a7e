#include "server/http/ledger_csv.h"

#include "base/csv.h"
#include "base/text.h"

namespace server {
namespace {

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

}  // namespace

std::string entry_to_csv(const config::TimeZone& zone, const db::LedgerEntry& entry) {
  const db::Result result = entry.result.value_or(db::Result());
  std::vector<std::string> cells{zone.to_iso(entry.at),
                                 entry.user,
                                 entry.message_id,
                                 entry.call,
                                 entry.meter ? base::with_dashes(entry.meter->drn()) : "",
                                 std::string(outcome_of(entry))};
  for (std::string& cell : token_cells(result)) cells.push_back(std::move(cell));
  cells.insert(cells.end(), {result.module, result.code, result.detail, entry.arguments, entry.id,
                             entry.purpose, entry.reference.value_or(""), entry.is_repeat ? "yes" : ""});
  const db::Void voided = entry.voided.value_or(db::Void());
  cells.insert(cells.end(), {entry.voided ? zone.to_iso(voided.at) : "", voided.user, voided.reason,
                             voided.replacement.value_or("")});
  return base::csv_line(cells);
}

}  // namespace server
