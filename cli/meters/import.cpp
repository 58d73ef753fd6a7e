#include <utility>

#include <fmt/core.h>

#include "base/text.h"
#include "cli/approvals/requests.h"
#include "cli/batch/report.h"
#include "cli/client/list_source.h"
#include "cli/meters/commands.h"
#include "documents/lists/record_row.h"
#include "server/meters/list_notes.h"

namespace cli::meters {
namespace {

using base::Json;

/// So many fit in the 64 KiB of one call.
constexpr std::size_t kRowsPerCall = 500;

struct ImportOptions {
  ClientOptions client;
  ListSource source;
  documents::lists::MeterDefaults defaults;
  bool is_dry_run = false;
  std::optional<std::string> meter;
  bool replaces = false;
};

Json row_to_json(const documents::lists::RecordRow& row) {
  Json json = Json::Object{{"row", row.row},
                           {"drn", row.pan.drn()},
                           {"ea", static_cast<int>(row.ea)},
                           {"sgc", row.key.sgc.value()},
                           {"krn", row.key.krn.value()},
                           {"ti", row.ti.value()}};
  if (row.tct) json.set("tct", row.tct->value());
  if (row.ken) json.set("ken", row.ken->value());
  if (row.doe) json.set("doe", row.doe->digits());
  return json;
}

/// Throws once it has named each row that is at fault.
void send_rows(HttpClient& client, const std::string& draft, documents::lists::Sheet& sheet,
               server::ListNotes& notes, const ImportOptions& options) {
  batch::Faults faults;
  Json::Array rows;
  const auto send = [&] {
    const Json reply =
        client.call(post({"meter-drafts", draft, "rows"}, Json().set("rows", std::exchange(rows, {}))));
    for (const Json& clash : reply["clashes"].items())
      faults.add(*clash["row"].as<std::int64_t>(), base::printable(clash["cause"].text()));
  };
  bool has_rows = false;
  for (; next_meter_row(sheet); has_rows = true) {
    try {
      const documents::lists::RecordRow row = read_record_row(sheet);
      rows.push_back(row_to_json(row));
      if (const auto warning = block_warning(sheet, row)) {
        fmt::print(stderr, "Warning: {}\n", *warning);
        notes.add_block(*warning);
      }
    } catch (const std::runtime_error& error) {
      faults.add(sheet.row().number, error.what());
    }
    if (rows.size() == kRowsPerCall) send();
  }
  send();
  faults.refuse_any("imported");
  if (!has_rows) throw std::runtime_error(options.source.file.string() + " has no rows below its header.");
}

void print_counts(const ImportOptions& options, const Json& effects) {
  for (const Json& example : effects["examples"].items()) {
    const std::string row = example["row"].is_null() ? "" : fmt::format(" (row {})", example["row"].text());
    print_table({{fmt::format("Meter {}{} is {}.", example["drn"].text(), row, example["effect"].text())}});
    print_table({{"record", example["was"].text()}, {"given", example["wanted"].text()}}, "  ");
  }
  fmt::print("{} {} added, {} changed, {} unchanged, {} outdated.\n",
             options.is_dry_run ? "A dry run. Records would be:" : "Records:", effects["added"].text(),
             effects["changed"].text(), effects["unchanged"].text(), effects["outdated"].text());
  if (effects["outdated"].text() != "0") {
    fmt::print(
        "An outdated row names a key from which this service has moved the meter, so that key is skipped. If "
        "the meter is on it after all, use `stsvend meters set`.\n");
  }
}

void print_effects(const ImportOptions& options, const Json& effects) {
  if (options.client.json) return print_json(effects);
  if (!print_if_waiting(effects, false)) print_counts(options, effects);
  for (const Json& warning : effects["warnings"].items())
    fmt::print(stderr, "Warning: {}\n", base::printable(warning.text()));
}

void import_list(const ImportOptions& options) {
  documents::lists::Sheet sheet = options.source.open({.defaults = options.defaults}, "imported");
  print_columns(sheet);
  server::ListNotes notes(sheet);
  HttpClient client(options.client.settings());
  const std::string draft = client.call({.method = "POST", .path = {"meter-drafts"}})["id"].text();
  try {
    send_rows(client, draft, sheet, notes, options);
  } catch (const std::runtime_error&) {
    // If this fails too, the server discards the draft after a day.
    base::run_loop(base::catching(client.send({.method = "DELETE", .path = {"meter-drafts", draft}})));
    throw;
  }
  const Json body = Json().set("dryRun", options.is_dry_run);
  const Json effects = client.call(post({"meter-drafts", draft, "apply"}, body));
  print_effects(options, options.client.json ? notes.added_to(effects) : effects);
}

void adopt_meters(const ImportOptions& options) {
  const Json body = Json::Object{{"dryRun", options.is_dry_run},
                                 {"sgc", options.defaults.sgc},
                                 {"drn", options.meter},
                                 {"replace", options.replaces}};
  print_effects(options, call_api(options.client, post({"meter-adoptions"}, body)));
}

void declare_trial(Command command, ImportOptions& options) {
  command.flag("--dry-run", options.is_dry_run, "Say what would change, and change nothing");
  options.client.declare(command);
}

}  // namespace

void add_import_commands(Command meters) {
  Command command = meters.subcommand("import", "Add and correct records from a list");
  ImportOptions& importing = command.runs(import_list);
  importing.source.declare(command);
  declare_defaults(command, importing.defaults);
  declare_trial(command, importing);
  command.footer(
      "Fields: meter, sgc, krn, ti and ea (or id_record for all five); tct and ken.\n"
      "If any row is at fault, nothing is imported.");

  command = meters.subcommand("adopt", "Make records from what the ledger last saw of each meter");
  ImportOptions& adopting = command.runs(adopt_meters);
  command.option("--sgc", adopting.defaults.sgc, "Only for this supply group");
  command.option("--meter", "NUMBER", adopting.meter, "Only for this meter");
  command.flag("--replace", adopting.replaces,
               "Also correct records whose meter has since been sold to under another key");
  declare_trial(command, adopting);
}

}  // namespace cli::meters
