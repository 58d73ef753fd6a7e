#include <fmt/core.h>

#include "base/text.h"
#include "cli/client/download.h"
#include "cli/client/period_options.h"
#include "cli/client/receipt.h"
#include "cli/ledger/commands.h"
#include "cli/print.h"
#include "cli/seal/commands.h"
#include "cli/subcommands.h"
#include "db/purposes.h"

namespace cli {
namespace {

using base::Json;

struct LedgerOptions {
  ClientOptions client;
  CsvOptions csv;
  PeriodOptions period;
  Query query;
};

std::string describe_entry(const Json& entry) {
  if (!entry["meterTestToken"].is_null()) return "Meter test";
  const Json::Array& tokens = entry["tokens"].items();
  if (tokens.empty()) return entry["eCode"].text();
  if (is_key_change(tokens.back())) return "Key change";
  return (tokens.size() > 1 ? "Key change, " : "") + describe_token(tokens.back());
}

void print_entries(const Json& page) {
  if (page["entries"].items().empty()) {
    fmt::print("Nothing matches.\n");
    return;
  }
  std::vector<Row> rows{{"TIME", "USER", "METER", "OUTCOME", "WHAT", "TOKEN", "MESSAGE ID"}};
  for (const Json& entry : page["entries"].items()) {
    const Json::Array& tokens = entry["tokens"].items();
    const Json& first = tokens.empty() ? entry["meterTestToken"] : tokens.front();
    rows.push_back({entry["at"].text(), entry["user"].text(), entry["drn"].text(), entry["outcome"].text(),
                    describe_entry(entry) + book_remarks(entry),
                    base::in_groups_of_four(first["tokenDec"].text()), entry["messageId"].text()});
    for (std::size_t at = 1; at < tokens.size(); ++at)
      rows.push_back({"", "", "", "", "", base::in_groups_of_four(tokens[at]["tokenDec"].text())});
  }
  print_table(rows);
  if (!page["next"].is_null())
    fmt::print("\nFor older entries, add --before {}\n", base::printable(page["next"].text()));
}

void search(const LedgerOptions& options) {
  const bool wants_csv = options.csv.is_wanted(options.client);
  const net::HttpRequest request = options.period.get(options.query, {wants_csv ? "ledger.csv" : "ledger"});
  if (wants_csv && (request.query.contains("limit") || request.query.contains("before")))
    throw std::runtime_error("CSV has all that the search finds, so it takes no --limit or --before.");
  HttpClient client(options.client.settings());
  if (wants_csv) return save_download(client, request, options.csv.file);
  const Json page = client.call(request);
  options.client.json ? print_json(page) : print_entries(page);
}

}  // namespace

void add_ledger(Command program) {
  Command command = program.subcommand("ledger", "Search the ledger, add to it, or check its seal");
  LedgerOptions& options = command.runs(search);
  auto& terms = options.query.terms;
  command.option("--meter", "DRN", terms["meter"], "Only this meter's entries");
  command.option("--message-id", "ID", terms["messageId"], "Only those under this messageId");
  command.option("--user", "NAME", terms["user"], "Only this user's");
  command.option("--sgc", "SGC", terms["sgc"], "Only those in this supply group, or that move a meter to it");
  command.option("--outcome", terms["outcome"], "Only those that ended so")
      .one_of({"issued", "refused", "withheld", "unknown", "abandoned", "pending"});
  command.option("--reference", "TEXT", terms["reference"], "Only those under this reference");
  command.option("--purpose", terms["purpose"], "Only those made for this")
      .one_of({db::kPurposes.begin(), db::kPurposes.end()});
  command.option("--kind", "KIND", terms["kind"], "Only this kind of a report's, such as Credit:Electricity");
  command.option("--final-sgc", "SGC", terms["finalSgc"],
                 "Only those that a report has in this supply group");
  command.option("--only", terms["only"], "Only those behind this figure of a report")
      .one_of({"voided", "repeated"});
  options.period.declare(command, options.query, "What --last counts [day]",
                         "Of the period and the times shown [UTC]");
  command.option("--limit", "COUNT", terms["limit"], "Entries to show, up to 1000 [100]");
  command.option("--before", "ID", terms["before"], "Go on from the page that gave this id");
  options.csv.declare(command);
  options.client.declare(command);
  command.footer(
      "Without a subcommand it searches, and shows the newest first. That needs the role audit, and goes\n"
      "into the audit trail. CSV has every entry that matches, with its tokens: guard it as money.");
  add_void(command);
  add_ledger_import(command);
  add_fence(command);
  add_keygen(command);
  add_ledger_verify(command);
  add_proofs(command);
  add_acknowledge(command);
}

}  // namespace cli
