#include <thread>

#include "cli/approvals/requests.h"
#include "cli/client/http_client.h"
#include "cli/ledger/commands.h"
#include "cli/ledger/sale_list.h"
#include "cli/print.h"
#include "cli/terminal.h"

namespace cli {
namespace {

using base::Json;

/// A call takes 64 KiB.
constexpr std::size_t kBytesPerCall = 62'000;
/// A module on a serial line takes some seconds for so many.
constexpr int kModuleRowsPerCall = 100;
constexpr int kTriesOfACall = 5;

struct SalesImportOptions {
  ClientOptions client;
  SaleList list;
  std::string source;
  bool is_dry_run = false;
  bool allows_missing_sets = false;
};

/// For a call that is safe to repeat.
Json call_patiently(HttpClient& client, const net::HttpRequest& request) {
  for (int tries = 1;; ++tries) {
    try {
      return client.call(request);
    } catch (const ApiError& error) {
      if (error.code() != "EService" || tries == kTriesOfACall) throw;
    } catch (const std::runtime_error&) {
      if (tries == kTriesOfACall) throw;
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(250) * tries * tries);
  }
}

/// Says how far the work has come: on one line of a terminal, and elsewhere now and then.
class Ticker {
 public:
  Ticker() = default;
  Ticker(const Ticker&) = delete;
  ~Ticker() { erase_progress(); }

  void show(const std::string& text) {
    if (base::Clock::now() < next_) return;
    next_ = base::after(std::chrono::milliseconds(is_watched() ? 200 : 10'000));
    erase_progress();
    fmt::print(stderr, "{}{}", text, is_watched() ? "" : "\n");
  }

 private:
  base::Deadline next_ = base::after(std::chrono::seconds(2));
};

/// Sends a list's rows to an import, as many to a call as fit.
class RowSender {
 public:
  RowSender(HttpClient& client, std::string id, const SalesImportOptions& options, batch::Faults& faults)
      : client_(client), id_(std::move(id)), options_(options), faults_(faults) {}

  void add(const Json& row) {
    const std::string text = row.dump();
    if (text.size() > kBytesPerCall)
      return faults_.add(*row["row"].as<std::int64_t>(), "it is far too long.");
    if (rows_.size() + text.size() > kBytesPerCall || module_rows_ == kModuleRowsPerCall) send();
    rows_ += (rows_.empty() ? "" : ",") + text;
    const bool is_read = !row["tokenDec"].is_null() && row["tid"].is_null() && !options_.list.is_unchecked;
    if (is_read || !row["newConfig"].is_null()) ++module_rows_;
    ++count_;
  }

  /// Returns how many rows there were.
  std::int64_t finish() {
    send();
    if (without_sets_ > 0) {
      fmt::print(stderr,
                 "Warning: {} a key change that cannot be made again, and that stays out of the history. The "
                 "first is row {}.\n",
                 counted(without_sets_, "row") + (without_sets_ == 1 ? " has" : " have"), first_without_set_);
    }
    if (without_tids_ > 0) {
      fmt::print(stderr,
                 "Warning: {} a meter test, or a lone token of a key change. The first is row {}. No history "
                 "or record follows such a change: put its set in one row, with to_sgc, to_krn or to_ti.\n",
                 counted(without_tids_, "row") + (without_tids_ == 1 ? " has" : " have"), first_without_tid_);
    }
    return count_;
  }

 private:
  void send() {
    net::HttpRequest request = post({"ledger-imports", id_, "rows"}, Json());
    request.body =
        fmt::format(R"({{"readTokens":{},"allowMissingSets":{},"rows":[{}]}})", !options_.list.is_unchecked,
                    options_.allows_missing_sets, std::exchange(rows_, ""));
    module_rows_ = 0;
    const Json reply = call_patiently(client_, request);
    for (const Json& fault : reply["faults"].items()) {
      const std::string cause = documents::escaped(fault["eMsgEn"].text());
      const bool lacks_set = cause.starts_with("Its key change has no digits");
      faults_.add(*fault["row"].as<std::int64_t>(),
                  cause + (lacks_set ? " To do without it, give --allow-missing-sets." : ""));
    }
    for (const Json& row : reply["rowsWithoutSets"].items()) {
      if (++without_sets_ == 1) first_without_set_ = row.text();
    }
    for (const Json& row : reply["rowsWithoutTids"].items()) {
      if (++without_tids_ == 1) first_without_tid_ = row.text();
    }
    ticker_.show(fmt::format("Checked {}", counted(count_, "row")));
  }

  HttpClient& client_;
  std::string id_;
  const SalesImportOptions& options_;
  batch::Faults& faults_;
  Ticker ticker_;
  std::string rows_;
  int module_rows_ = 0;
  std::int64_t count_ = 0;
  std::int64_t without_sets_ = 0;
  std::string first_without_set_;
  std::int64_t without_tids_ = 0;
  std::string first_without_tid_;
};

void send_list(HttpClient& client, const std::string& id, const SalesImportOptions& options) {
  batch::Faults faults;
  RowSender sender(client, id, options, faults);
  options.list.read([&](const Json& row) { sender.add(row); }, faults);
  const std::int64_t count = sender.finish();
  faults.refuse_any("imported");
  if (count == 0) throw std::runtime_error(options.list.source.file.string() + " has no sales.");
}

Json await_end(HttpClient& client, Json import) {
  Ticker ticker;
  while (import["state"].text() == "applying" || import["state"].text() == "trying") {
    ticker.show(fmt::format("Done {} of {} rows; the server goes on even if you stop this",
                            import["rowsDone"].text(), import["rows"].text()));
    std::this_thread::sleep_for(std::chrono::milliseconds(250));
    import = call_patiently(client, {"GET", {"ledger-imports", import["id"].text()}});
  }
  return import;
}

void warn_of(const Json& count, const Json& meters, std::string_view what, std::string_view mend) {
  if (count.text() == "0") return;
  std::vector<std::string> numbers;
  for (const Json& meter : meters.items()) numbers.push_back(base::printable(meter.text()));
  fmt::print(stderr, "Warning: {}: {}, such as for {}. {}\n", what, count.text(), base::join(numbers, ", "),
             mend);
}

void print_import(const Json& import) {
  const auto count = [&](const char* name) { return import[name].text(); };
  fmt::print(
      "{}Sales: {} added, {} imported before or listed twice, {} in the ledger. Key changes: {} added. "
      "Records moved: {}.\n",
      import["dryRun"].is_true() ? "A dry run, which changed nothing. " : "", count("added"), count("known"),
      count("inLedger"), count("keyChanges"), count("recordsMoved"));
}

void import_sales(const SalesImportOptions& options) {
  HttpClient client(options.client.settings());
  const std::string source =
      options.source.empty() ? options.list.source.file.filename().string() : options.source;
  const std::string id = client.call(post({"ledger-imports"}, Json().set("source", source)))["id"].text();
  try {
    send_list(client, id, options);
  } catch (const std::runtime_error&) {
    // If this fails too, the server discards the import after a month.
    base::run_loop(base::catching(client.send({.method = "DELETE", .path = {"ledger-imports", id}})));
    throw;
  }
  const Json begun =
      client.call(post({"ledger-imports", id, "apply"}, Json().set("dryRun", options.is_dry_run)));
  if (print_if_waiting(begun, options.client.json)) return;
  const Json import = await_end(client, begun);
  options.client.json ? print_json(import) : print_import(import);
  warn_of(import["clashes"], import["clashingMeters"], "sales whose TID this service has given out again",
          "A meter takes only one of the two tokens, so replace the other.");
  warn_of(import["otherKeys"], import["metersOnOtherKeys"],
          "records that are not on the key of their meter's last row",
          "Correct those records, or add the key changes to the list.");
}

}  // namespace

void add_ledger_import(Command ledger) {
  Command command =
      ledger.subcommand("import", "Take in another system's sales, or those that a restore lost");
  SalesImportOptions& options = command.runs(import_sales);
  options.list.declare(command);
  command.option("--source", "NAME", options.source,
                 "Where they come from, as the help desk is to say [the file's name]");
  command.flag("--allow-missing-sets", options.allows_missing_sets,
               "Take a key change that has no digits and cannot be made again");
  command.flag("--dry-run", options.is_dry_run, "Say what would change, and change nothing");
  options.client.declare(command);
  command.footer(
      "The file is CSV, .xlsx, or what `stsvend feed` printed.\n"
      "Fields: meter, sgc, krn, ti and ea (or id_record); token, tid or time; any amount, purpose and "
      "reference.\n"
      "For a key change: to_sgc, to_krn, to_ti, and key_change if its digits are known.\n"
      "If any row is at fault, nothing is imported. A list can be imported twice, and counts once.");
}

}  // namespace cli
