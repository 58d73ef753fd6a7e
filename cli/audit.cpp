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
  std::optional<std::string> kind;
  std::optional<std::string> user;
  std::optional<std::string> from;
  std::optional<std::string> until;
  std::optional<std::string> before;
  int limit = 50;
};

Json::Array fetch_entries(const AuditOptions& options) {
  net::HttpRequest request{"GET", {"audit"}};
  for (const auto& [name, value] :
       {std::pair("kind", options.kind), std::pair("user", options.user), std::pair("from", options.from),
        std::pair("until", options.until), std::pair("before", options.before)}) {
    if (value) request.query[name] = *value;
  }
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

void show_trail(const AuditOptions& options) {
  const Json entries = fetch_entries(options);
  if (options.client.json) return print_json(entries);
  if (entries.items().empty()) return fmt::print("No entry matches.\n");
  std::vector<Row> rows{{"TIME", "WHO", "WHAT", "SUBJECT", "DETAIL"}};
  for (const Json& entry : entries.items()) {
    rows.push_back({entry["at"].text(), entry["actor"].text(), entry["action"].text(),
                    entry["subject"].text(), entry["detail"].text()});
  }
  print_table(rows);
}

}  // namespace

void add_audit(Command program) {
  Command command =
      program.subcommand("audit", "Show who changed what, read tokens or signed in, the newest first");
  AuditOptions& options = command.runs(show_trail);
  command
      .option("--kind", options.kind,
              "Any of change, read and sign-in, with commas between; or all [change,read]")
      .shown_as("LIST");
  command.option("--user", options.user, "Only what this user did").shown_as("NAME");
  command.option("--from", options.from, "A date or time of UTC, such as 2026-03-02").shown_as("TIME");
  command.option("--until", options.until, "The same; it is not included").shown_as("TIME");
  command.option("--limit", options.limit, "The most entries to show").between(1, 100'000);
  command.option("--before", options.before, "Go on from the entry with this id").shown_as("ID");
  options.client.declare(command);
}

}  // namespace cli
