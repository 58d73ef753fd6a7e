#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"
#include "cli/client/http_client.h"
#include "cli/print.h"
#include "cli/subcommands.h"

namespace cli {
namespace {

using base::Json;

bool is_balanced(const Json& period) { return period["discrepancy"].text() == "0"; }

void print_report(const Json& report) {
  std::vector<Row> periods{
      {"MODULE", "FROM", "UNTIL", "COUNTER FELL", "IN LEDGER", "UNKNOWN", "IN FLIGHT", "VERDICT"}};
  std::vector<Row> unknowns{{"MODULE", "OUTCOME", "REQUEST", "MESSAGE ID"}};
  for (const Json& period : report["periods"].items()) {
    const std::string difference = period["discrepancy"].text();
    const std::string verdict = is_balanced(period) ? "balanced"
                                : difference.starts_with('-')
                                    ? difference.substr(1) + " fewer than the ledger has"
                                    : difference + " not in the ledger";
    periods.push_back({period["moduleId"].text(), period["from"].text(), period["until"].text(),
                       period["used"].text(), period["charged"].text(), period["unknown"].text(),
                       period["inFlight"].text(), verdict});
    for (const Json& doubt : period["unknownOutcomes"].items()) {
      unknowns.push_back({period["moduleId"].text(), doubt["outcome"].text(), doubt["id"].text(),
                          doubt["messageId"].text()});
    }
  }
  print_table(periods);
  if (unknowns.size() > 1) {
    fmt::print("\nEach of these may have cost a transaction, and gave no one a token:\n");
    print_table(unknowns, "  ");
  }
  for (const Json& period : report["periods"].items()) {
    if (is_balanced(period) || period["imported"].is_null() || period["imported"].text() == "0") continue;
    print_line("");
    print_line(
        "Imported sales dated in module {}'s period from {}: {}. They are not in the ledger, and may explain "
        "its gap.",
        period["moduleId"].text(), period["from"].text(), period["imported"].text());
  }
  for (const Json& name : report["unread"].items()) {
    fmt::print("\n{} does not answer, so its last period ends at its last reading.\n",
               base::printable(name.text()));
  }
}

void reconcile(const ClientOptions& options) {
  const Json report = call_api(options, {"POST", {"reconciliations"}});
  options.json ? print_json(report) : print_report(report);
  if (!std::ranges::all_of(report["periods"].items(), is_balanced)) throw Exit{1};
}

}  // namespace

void add_reconcile(Command program) {
  Command command =
      program.subcommand("reconcile", "Compare each module's transaction counter with the ledger");
  command.runs(reconcile).declare(command);
  command.footer("A period runs from one licence to the next. The exit status is 1 if any does not balance.");
}

}  // namespace cli
