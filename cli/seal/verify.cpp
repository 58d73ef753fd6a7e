#include <fmt/core.h>

#include "base/text.h"
#include "cli/database_option.h"
#include "cli/print.h"
#include "cli/seal/commands.h"
#include "cli/seal/files.h"
#include "cli/terminal.h"
#include "server/seal/verifier.h"

namespace cli {
namespace {

struct LedgerVerifyOptions {
  DatabaseOption database;
  std::filesystem::path checkpoint;
  std::vector<std::string> keys;
  std::string from;
  std::string until;
  bool json = false;
};

/// On standard error: one line that changes on a terminal, and elsewhere a line now and then.
class ProgressLine {
 public:
  ProgressLine() = default;
  ProgressLine(const ProgressLine&) = delete;
  ~ProgressLine() { erase_progress(); }

  void show(std::string_view stage, std::uint64_t done, std::uint64_t all) {
    if (base::Clock::now() < next_) return;
    next_ = base::after(std::chrono::milliseconds(is_watched() ? 200 : 5'000));
    erase_progress();
    fmt::print(stderr, "Checking {}: {} of {} entries{}", stage, done, all, is_watched() ? "" : "\n");
  }

 private:
  base::Deadline next_ = base::after(std::chrono::milliseconds(is_watched() ? 0 : 1'000));
};

db::CheckedPeriod read_verified_period(const LedgerVerifyOptions& options) {
  const auto read = [](std::string_view name, const std::string& text) {
    const std::optional<base::UtcSecond> time = base::parse_moment(text);
    if (time || text.empty()) return time;
    throw std::runtime_error(
        fmt::format("{} takes a time in UTC, such as 2026-03-02 or 2026-03-02T12:00:00Z, not {}.", name,
                    base::quote(text)));
  };
  const db::CheckedPeriod period{read("--from", options.from), read("--until", options.until)};
  if (period.from && period.until && *period.from >= *period.until)
    throw std::runtime_error("--until must be after --from. The period ends just before it.");
  return period;
}

base::Json verdict_to_json(const server::SealVerdict& verdict) {
  const auto finding_to_json = [](const server::SealFinding& finding) {
    base::Json json = base::Json().set("kind", to_string(finding.kind));
    if (!finding.table.empty()) json.set("table", finding.table).set("id", finding.id);
    return json.set("detail", finding.detail);
  };
  const auto event_to_json = [](const seal::Statement& statement) {
    return base::Json()
        .set("at", base::to_iso(statement.at))
        .set("action", statement.action())
        .set("detail", statement.detail());
  };
  return base::Json()
      .set("ok", verdict.is_intact())
      .set("size", verdict.latest ? verdict.latest->size : 0)
      .set("checked", verdict.checked)
      .set("pruned", verdict.pruned)
      .set("waiting", verdict.waiting)
      .set("checkpointLost", verdict.is_checkpoint_lost)
      .set("events", base::Json::of(verdict.statements, event_to_json))
      .set("found", verdict.found)
      .set("findings", base::Json::of(verdict.findings, finding_to_json))
      .set("noticed", verdict.noticed)
      .set("notices", base::Json::of(verdict.all_notices(), finding_to_json));
}

void print_findings(const std::vector<server::SealFinding>& first_ones, std::uint64_t count) {
  for (const server::SealFinding& finding : first_ones) {
    fmt::print("{}: {}{}\n", to_string(finding.kind),
               finding.table.empty() ? "" : fmt::format("{} {}, ", finding.table, finding.id),
               base::printable(finding.detail));
  }
  if (count > first_ones.size()) fmt::print("and {} more.\n", count - first_ones.size());
}

void print_verdict(const server::SealVerdict& verdict, const seal::Checkpoint& checkpoint) {
  for (const seal::Statement& statement : verdict.statements)
    fmt::print("{} {}: {}\n", base::to_iso(statement.at), statement.action(),
               base::printable(statement.detail()));
  print_findings(verdict.all_notices(), 0);
  if (verdict.noticed > 0)
    fmt::print(
        "Those do not fail the check, since a wrong clock or a node without the key explains them. Ask "
        "which.\n");
  print_findings(verdict.findings, verdict.found);
  fmt::print("Log of {} entries, checkpoint of {}. Rows as sealed: {}. Pruned: {}. Too new for a seal: {}.\n",
             verdict.latest ? verdict.latest->size : 0, checkpoint.size, verdict.checked, verdict.pruned,
             verdict.waiting);
  if (verdict.is_checkpoint_lost)
    fmt::print(
        "The checkpoint was lost in that restore, so it vouches for nothing. Verify with an earlier one "
        "too.\n");
  if (verdict.is_intact()) return fmt::print("The ledger verifies.\n");
  fmt::print("The ledger does NOT verify. Findings: {}.\n", verdict.found);
}

void run_ledger_verify(const LedgerVerifyOptions& options) {
  server::LedgerCheck check{.keys = read_verifier_keys(options.keys),
                            .period = read_verified_period(options)};
  check.checkpoint = read_checkpoint(options.checkpoint, check.keys);
  check.database.url = options.database.resolve().url;
  db::Connection::check_url(check.database.url);
  const server::SealVerdict verdict = [&] {
    ProgressLine line;
    check.on_progress = std::bind_front(&ProgressLine::show, &line);
    return server::verify_ledger(check);
  }();
  if (options.json) {
    print_json(verdict_to_json(verdict));
  } else {
    print_verdict(verdict, check.checkpoint);
  }
  if (!verdict.is_intact()) throw Exit{1};
}

}  // namespace

void add_ledger_verify(Command ledger) {
  Command command =
      ledger.subcommand("verify", "Check that the ledger and the audit trail are as they were sealed");
  LedgerVerifyOptions& options = command.runs(run_ledger_verify);
  options.database.declare(command);
  command
      .option("--checkpoint", "FILE", options.checkpoint,
              "A checkpoint that was kept out of the database's reach")
      .required();
  declare_verifier_keys(command, options.keys).required();
  command.option("--from", "TIME", options.from, "Check only the rows from this time, in UTC");
  command.option("--until", "TIME", options.until, "And only those before this time");
  command.json_flag(options.json);
  command.footer("It needs no server, and only reads. The exit status is 0 only if it finds nothing.");
}

}  // namespace cli
