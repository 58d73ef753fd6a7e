#include <fmt/core.h>

#include "cli/batch/list.h"
#include "cli/batch/marker.h"
#include "cli/batch/output.h"
#include "cli/batch/preview.h"
#include "cli/print.h"
#include "cli/subcommands.h"
#include "cli/terminal.h"

namespace cli {
namespace batch {
namespace {

/// So many refusals in a row have one cause, such as a module that has gone.
constexpr std::int64_t kMostRefusalsRunning = 1000;

struct BatchOptions {
  ClientOptions client;
  ListOptions list;
  std::filesystem::path out;
  bool is_dry_run = false;
  bool asks_first = false;
  SlipOptions slip;
  int connections = 16;
};

void check_licences(const base::Json& status, std::int64_t needed) {
  std::int64_t left = 0;
  for (const base::Json& module : status["modules"].items()) {
    const auto* own = module["transactionsLeft"].as<std::int64_t>();
    if (own == nullptr) return;  // it counts none, or has not been read
    left += *own;
  }
  if (needed <= left) return;
  throw std::runtime_error(
      fmt::format("Nothing was issued. The batch needs {}, and the modules have {} left. Load a licence.",
                  counted(needed, "transaction"), left));
}

/// What is wrong here would otherwise be said of each row.
void check_token_options(const ListOptions& list) {
  const TokenOptions& token = list.rows.token;
  if (token.timing().flags != 0 && list.rows.key_change)
    throw std::runtime_error("A key change has no time, so it takes no --time or --reserved.");
  if (token.reference) server::checked_reference(*token.reference);
  if (list.allows_repeats && (token.reference || token.is_reserved))
    throw std::runtime_error(
        "A meter takes one token for a --reference or a --reserved day, so neither goes with "
        "--allow-repeats.");
}

/// The same amount for every meter is an allowance, which somebody may well run again. A column with one of
/// these headings may hold anything, so it is only copied.
void warn_without_reference(const RowOptions& rows, const Jobs& jobs) {
  for (const std::string& heading : jobs.other_headings()) {
    const std::string name = base::to_lower(base::trim(heading));
    if (name == "reference" && !jobs.has_any_reference())
      fmt::print(
          stderr,
          "Warning: the column {0} is only copied. To issue each row once, give --column '{0}=reference'.\n",
          base::trim(heading));
    if (name == "purpose" && !rows.token.purpose)
      fmt::print(stderr, "Warning: the column {} is only copied. A batch has one purpose: give --purpose.\n",
                 base::trim(heading));
  }
  const bool is_allowance = rows.given.kwh || rows.given.transfer_amount || rows.token.purpose == "grant";
  if (!is_allowance || jobs.has_any_reference() || rows.token.is_reserved) return;
  fmt::print(stderr,
             "Without a --reference such as free-2026-03, a second batch like this gives every meter its "
             "credit again.\n");
}

/// Has the server plan every job, and shows the plan.
Tally rehearse(Sender& sender, const Jobs& jobs) {
  Tally tally;
  Preview preview;
  Faults faults;
  sender.send(jobs, "", [&](const Answer& answer) {
    tally.add(answer);
    answer.refusal.empty() ? preview.add(answer) : faults.add(answer.job.row, answer.refusal);
  });
  faults.refuse_any();
  preview.print();
  return tally;
}

/// The server cannot plan a batch that has begun, since some of its meters have moved on.
void show_unplanned(const Jobs& jobs) {
  Preview preview;
  for (std::int64_t at = 0; at < jobs.size(); ++at) preview.add({jobs.read(at, 1).front()});
  preview.print();
}

/// Sends every job, each time: one that an earlier run issued brings the same tokens back.
Tally issue_all(Sender& sender, const Jobs& jobs, const std::string& batch_id, Output& output) {
  Tally tally;
  Faults faults;
  std::int64_t refusals_running = 0;
  try {
    sender.send(jobs, batch_id, [&](const Answer& answer) {
      output.add(answer);
      tally.add(answer);
      refusals_running = answer.refusal.empty() ? 0 : refusals_running + 1;
      if (refusals_running > 0) faults.add(answer.job.row, answer.refusal);
      if (refusals_running == kMostRefusalsRunning) throw std::runtime_error("Row after row is refused.");
    });
    output.finish();
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format(
        "{}\nThe batch is unfinished. Run the same command to go on; no row is issued twice.", error.what()));
  }
  return tally;
}

void print_summary(const BatchOptions& options, const Tally& tally, std::int64_t refused,
                   const std::string& out, bool has_references) {
  if (options.client.json) {
    base::Json json = base::Json::Object{{"dryRun", options.is_dry_run},
                                         {"rows", tally.rows},
                                         {"refused", refused},
                                         {"tokens", tally.tokens},
                                         {"keyChanges", tally.key_changes},
                                         {"out", out}};
    if (has_references) json.set("replayed", tally.replayed).set("voided", tally.voided);
    return print_json(json);
  }
  if (options.is_dry_run) {
    fmt::print("Would issue {}.\n", tally.describe());
  } else {
    fmt::print("Issued {}.\nThe tokens are in {}.{}\n", tally.describe(), out,
               tally.has_changed_listed_key
                   ? " Update the meters' records from it, or their next tokens will fail. "
                     "Those that this service keeps follow by themselves."
                   : "");
    if (tally.pending > 0) {
      fmt::print("In {}, the column pending_key_change has tokens to enter first.\n",
                 counted(tally.pending, "row"));
    }
  }
  if (tally.replayed > 0)
    fmt::print(
        "{} had been issued under the reference before: a replay gives the same tokens, and nothing new.\n",
        counted(tally.replayed, "row"));
  if (tally.voided > 0)
    fmt::print("Of those, {} had been voided. A voided token still works, and the ledger has the reason.\n",
               tally.voided);
}

void run_batch(const BatchOptions& options) {
  const std::filesystem::path& list = options.list.source.file;
  Marker marker(list);
  check_token_options(options.list);
  const Jobs jobs = read_jobs(options.list);
  warn_without_reference(options.list.rows, jobs);
  const config::ClientSettings client = options.client.settings();
  std::filesystem::path out = options.out;
  if (out.empty()) out = list.parent_path() / (list.stem().string() + "-tokens.csv");
  const bool is_resumed = !marker.id().empty();
  if (is_resumed) marker.check_same(jobs.digest(), client, out);
  if (!is_resumed && !options.is_dry_run && exists(out)) {
    throw std::runtime_error(
        out.string() +
        " is there already, perhaps from a finished batch. To issue anew, move it or give another --out.");
  }

  require_language(options.client);
  Sender sender(client, options.connections);
  const base::Json status = sender.status();
  if (is_resumed)
    fmt::print(stderr, "Batch {} is unfinished. Rows that have tokens keep them.\n", marker.id());
  if (!is_resumed || options.is_dry_run) {
    const Tally planned = rehearse(sender, jobs);
    if (!is_resumed) check_licences(status, planned.transactions);
    if (options.is_dry_run) return print_summary(options, planned, 0, out.string(), jobs.has_any_reference());
  } else {
    show_unplanned(jobs);
  }
  if (options.asks_first && !ask_yes_or_no(is_resumed ? "Go on with this batch?" : "Issue these tokens?"))
    throw std::runtime_error("Nothing was issued, since the answer was not yes.");
  Output output(out, jobs, options.slip);
  if (!is_resumed) marker.begin(jobs.digest(), client, out);
  const Tally issued = issue_all(sender, jobs, marker.id(), output);
  const std::int64_t refused = jobs.size() - issued.rows - issued.replayed;
  print_summary(options, issued, refused, out.string(), jobs.has_any_reference());
  if (refused > 0) {
    throw std::runtime_error(
        fmt::format("The server refused {}; see the column `error`. Run the same command to try those again, "
                    "or delete {} to give them up.",
                    counted(refused, "row"), marker.path()));
  }
  marker.end();
}

void declare_rows(Command command, RowOptions& rows) {
  const Argument kwh = command.option("--kwh", rows.given.kwh, "Give every meter this much electricity");
  const Argument amount =
      command.option("--amount", rows.given.transfer_amount, "Or this many transfer units").excludes(kwh);
  command.option("--subclass", rows.given.subclass,
                 "0 electricity, 1 water, 2 gas, 3 time; 4 to 7 the same in currency");
  const Argument change = command
                              .flag("--key-change", rows.key_change,
                                    "Issue key changes alone; with no destination, to the latest key")
                              .excludes(kwh)
                              .excludes(amount);
  std::vector<std::string> names;
  names.reserve(kNamedManagement.size());
  for (const NamedManagement& each : kNamedManagement) names.emplace_back(each.name);
  const Argument management =
      command.option("--management", rows.management, "Issue this token in place of credit")
          .one_of(names)
          .excludes(kwh)
          .excludes(amount)
          .excludes(change);
  command.option("--watts", rows.given.watts, "The power limit of every meter").needs(management);
  command.option("--to-sgc", rows.given.to_sgc, "Change every meter to this supply group");
  command.option("--to-krn", rows.given.to_krn, "Change it to this key revision");
  command.option("--to-ti", rows.given.to_ti, "Change it to this tariff index");
  command.flag("--no-auto-key-change", rows.keeps_key, "Do not move meters to the latest key or KEN");
  command.flag("--three-tokens", rows.takes_three_tokens, "The EA07 meters take a third key change token");
  rows.token.declare_timing(command);
  rows.token.declare_reasons(command);
  declare_defaults(command, rows.given.defaults);
}

}  // namespace
}  // namespace batch

void add_batch(Command program) {
  Command command =
      program.subcommand("batch", "Issue credit, key changes or management tokens for a list of meters");
  batch::BatchOptions& options = command.runs(batch::run_batch);
  options.list.source.declare(command);
  command.option("--out", "FILE", options.out, "Where the tokens go [FILE-tokens.csv]");
  command.flag("--dry-run", options.is_dry_run, "Check every row with the server, and issue nothing");
  command.flag("--confirm", options.asks_first, "Ask before issuing, once it has shown how it read the list");
  options.slip.declare(command, options.client, "Add a column with the slip that each customer is to follow");
  batch::declare_rows(command, options.list.rows);
  command.flag("--allow-repeats", options.list.allows_repeats, "Let a meter be in several rows");
  command.option("--connections", options.connections, "Requests to send at once").between(1, 256);
  options.client.declare(command);
  command.footer(
      "Fields: meter, sgc, krn, ti and ea (or id_record for all five); tct and ken; kwh, units, currency\n"
      "or transfer_amount; unit; service or subclass; watts; to_sgc, to_krn and to_ti.\n"
      "For a reference in each row, name its column: --column HEADING=reference.\n"
      "A row that gives only its meter's number goes by the meter's record.\n"
      "After an interruption, run the same command: no row is issued twice.");
}

}  // namespace cli
