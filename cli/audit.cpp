#include <algorithm>

#include <fmt/core.h>

#include "cli/client/http_client.h"
#include "cli/print.h"
#include "cli/subcommands.h"

namespace cli {
namespace {

using base::Json;

constexpr int kLargestPage = 1000;

struct AuditOptions {
  ClientOptions client;
  Query query;
  int limit = 50;
};

Json::Array fetch_entries(const AuditOptions& options) {
  net::HttpRequest request = options.query.get({"audit"});
  HttpClient api(options.client.settings());
  Json::Array entries;
  while (std::ssize(entries) < options.limit) {
    request.query["limit"] =
        std::to_string(std::min(options.limit - static_cast<int>(entries.size()), kLargestPage));
    const Json page = api.call(request);
    entries.insert(entries.end(), page["entries"].items().begin(), page["entries"].items().end());
    if (page["next"].is_null()) return entries;
    request.query["before"] = page["next"].text();
  }
  fmt::print(stderr, "There may be older entries. --before {} shows them.\n", request.query["before"]);
  return entries;
}

std::string old_values_in(const Json& entry) {
  std::vector<std::string> values;
  for (const Json& change : entry["changes"].items())
    values.push_back(fmt::format("{}: {}", base::to_lower(change["setting"].text()), change["from"].text()));
  return base::join(values, "; ");
}

void show_trail(const AuditOptions& options) {
  const Json entries = fetch_entries(options);
  if (options.client.json) return print_json(entries);
  if (entries.items().empty()) return fmt::print("No entry matches.\n");
  std::vector<Row> rows{{"TIME", "WHO", "WHAT", "SUBJECT", "DETAIL", "BEFORE"}};
  for (const Json& entry : entries.items()) {
    rows.push_back({entry["at"].text(), entry["actor"].text(), entry["action"].text(),
                    entry["subject"].text(), entry["detail"].text(), old_values_in(entry)});
  }
  print_table(rows);
}

}  // namespace

void add_audit(Command program) {
  Command command =
      program.subcommand("audit", "Show who changed what, read tokens or signed in, the newest first");
  AuditOptions& options = command.runs(show_trail);
  auto& terms = options.query.terms;
  command.option("--kind", "LIST", terms["kind"],
                 "Any of change, read and sign-in, with commas between; or all [change,read]");
  command.option("--user", "NAME", terms["user"], "Only what this user did");
  command.option("--subject", "TEXT", terms["subject"],
                 "Only what was done to this user, meter or other subject");
  command.option("--from", "TIME", terms["from"], "A date or time of UTC, such as 2026-03-02");
  command.option("--until", "TIME", terms["until"], "The same; it is not included");
  command.option("--limit", options.limit, "The most entries to show").between(1, 100'000);
  command.option("--before", "ID", terms["before"], "Go on from the entry with this id");
  options.client.declare(command);
}

}  // namespace cli
