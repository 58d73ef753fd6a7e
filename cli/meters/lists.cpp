#include <fmt/core.h>

#include "base/text.h"
#include "cli/client/download.h"
#include "cli/meters/commands.h"

namespace cli::meters {
namespace {

using base::Json;

struct ListingOptions {
  ClientOptions client;
  CsvOptions csv;
  Query query;
  std::optional<std::int64_t> draft;
};

std::string state_of(const Json& record) {
  std::vector<std::string> states;
  if (record["isPending"].is_true()) states.emplace_back("key change pending");
  if (record["disagreements"].text() != "0") states.emplace_back("calls disagree");
  if (record["isBlocked"].is_true()) states.push_back("blocked: " + record["blockReason"].text());
  return base::join(states, "; ");
}

void list_records(const ListingOptions& options) {
  const Json page = call_api(options.client, options.query.get({"meters"}));
  if (options.client.json) return print_json(page);
  if (page["entries"].items().empty()) return fmt::print("No record matches.\n");
  std::vector<Row> rows{{"METER", "KEY", "LAST SEEN", "STATE"}};
  for (const Json& record : page["entries"].items())
    rows.push_back({record["drn"].text(), key_in(record["meterConfig"]),
                    record["lastSeen"].text().substr(0, 10), state_of(record)});
  print_table(rows);
  if (!page["next"].is_null())
    fmt::print(stderr, "For more, add --after {}\n", base::printable(page["next"].text()));
}

void export_records(const ListingOptions& options) {
  if (options.client.json)
    throw std::runtime_error("This gives CSV. For JSON, use `stsvend meters list --json`.");
  HttpClient client(options.client.settings());
  const net::HttpRequest request =
      options.draft ? options.query.get({"meter-drafts", std::to_string(*options.draft), "rows.csv"})
                    : options.query.get({"meters.csv"});
  save_download(client, request, options.csv.file);
}

void show_progress(const ListingOptions& options) {
  HttpClient client(options.client.settings());
  if (options.csv.is_wanted(options.client))
    return save_download(client, options.query.get({"reports", "key-changes.csv"}), options.csv.file);
  if (options.query.flags.at("behind") || options.query.flags.at("pending") || options.query.terms.at("krn"))
    throw std::runtime_error(
        "--behind, --pending and --krn choose the meters of a list. Add --out FILE or --csv.");
  const Json report = client.call(options.query.get({"reports", "key-changes"}));
  if (options.client.json) return print_json(report);
  if (report["revisions"].items().empty()) return fmt::print("No meter of that supply group is known.\n");
  std::vector<Row> rows{{"KRN", "METERS", "WITHOUT RECORD", "PENDING",
                         "NOT SEEN SINCE " + report["notSeenSince"].text().substr(0, 10)}};
  for (const Json& each : report["revisions"].items()) {
    const bool is_latest = each["krn"].text() == report["latestKrn"].text();
    rows.push_back({each["krn"].text() + (is_latest ? " (latest)" : ""), each["meters"].text(),
                    each["withoutRecord"].text(), each["pending"].text(), each["notSeen"].text()});
  }
  print_table(rows);
}

Argument declare_common_terms(Command command, ListingOptions& options) {
  auto& [terms, flags] = options.query;
  const Argument sgc = command.option("--sgc", "SGC", terms["sgc"], "Those of this supply group");
  command.option("--krn", "KRN", terms["krn"], "Those on this key revision");
  command.flag("--pending", flags["pending"], "Those with a key change pending");
  command.option("--not-seen-since", "DATE", terms["notSeenSince"],
                 "Those that have bought no credit since then");
  options.client.declare(command);
  return sgc;
}

void declare_search_terms(Command command, ListingOptions& options) {
  auto& [terms, flags] = options.query;
  command.option("--number", "DIGITS", terms["number"], "Those whose number starts so");
  command.flag("--blocked", flags["blocked"], "Those that are blocked");
  command.flag("--set-aside", flags["setAside"],
               "Those that a correction or an import took off a key change");
  command.flag("--disagreeing", flags["disagreeing"], "Those for which a caller has named another key");
  declare_common_terms(command, options);
}

}  // namespace

void add_list_commands(Command meters) {
  Command command = meters.subcommand("list", "Search the records");
  ListingOptions& listing = command.runs(list_records);
  declare_search_terms(command, listing);
  command.option("--limit", "COUNT", listing.query.terms["limit"], "How many to show, up to 1000 [100]");
  command.option("--after", "NUMBER", listing.query.terms["after"], "Go on after this meter");

  command = meters.subcommand("export", "The records as CSV, which `meters import` and `batch` read");
  ListingOptions& exporting = command.runs(export_records);
  declare_search_terms(command, exporting);
  command.option("--draft", "ID", exporting.draft,
                 "Instead, what each row would do of an import that waits for approval");
  command.option("--out", "FILE", exporting.csv.file, "Write to this file [standard output]");

  command = meters.subcommand("progress", "How many meters of a supply group are on each key revision");
  ListingOptions& progress = command.runs(show_progress);
  declare_common_terms(command, progress).required();
  command.flag("--behind", progress.query.flags["behind"], "Those that are not on the latest key");
  progress.csv.declare(command);
  command.footer(
      "With --out or --csv it lists the meters, with or without a record, for `stsvend batch --key-change`.");
}

}  // namespace cli::meters
