#include <fmt/core.h>

#include "base/text.h"
#include "cli/approvals/requests.h"
#include "cli/client/http_client.h"
#include "cli/keys/tables.h"
#include "cli/print.h"
#include "cli/subcommands.h"
#include "cli/terminal.h"

namespace cli {
namespace {

using base::Json;

struct ApprovalOptions {
  ClientOptions client;
  std::string id;
  std::string reason;
  bool all = false;
  int limit = 100;
  bool yes = false;
};

void list_requests(const ApprovalOptions& options) {
  const Query query{{{"all", options.all ? "true" : "false"}, {"limit", std::to_string(options.limit)}}};
  const Json page = call_api(options.client, query.get({"approvals"}));
  if (!page["next"].is_null()) fmt::print(stderr, "There may be older ones. --limit shows more.\n");
  if (options.client.json) return print_json(page["entries"]);
  if (page["entries"].items().empty())
    return fmt::print("{}\n", options.all ? "There has been no request." : "No request waits.");
  std::vector<Row> rows{{"REQUEST", "STATE", "ASKED BY", "AT", "EXPIRES", "CHANGE"}};
  for (const Json& request : page["entries"].items()) {
    rows.push_back({request["id"].text(), request["state"].text(), request["requestedBy"].text(),
                    request["requestedAt"].text(),
                    request["state"].text() == "pending" ? request["expiresAt"].text() : "-",
                    request["title"].text()});
  }
  print_table(rows);
}

/// What the change gave, where that is more than the request already says.
void print_result(const Json& request) {
  const Json& result = request["result"];
  if (result.is_null()) return;
  const std::string kind = request["kind"].text();
  if (kind == "load-keys") {
    print_load(result);
    print_load_ending(result);
  } else if (kind == "request-keys") {
    fmt::print("Send this to the KMC:\n{}\n", base::printable(base::trim(result["record"].text())));
  } else if (kind == "load-ditk") {
    print_line("The DITK's check value is {}.", result["checkValue"].text());
  }
}

void show_request(const ApprovalOptions& options) {
  const Json request = call_api(options.client, {"GET", {"approvals", options.id}});
  if (options.client.json) return print_json(request);
  fmt::print("{}", describe_request(request));
  print_result(request);
  if (request["state"].text() == "pending" && !request["whyNot"].is_null())
    print_line("{}", request["whyNot"].text());
}

void approve(const ApprovalOptions& options) {
  HttpClient api(options.client.settings());
  const Json request = api.call({"GET", {"approvals", options.id}});
  fmt::print(options.client.json ? stderr : stdout, "{}", describe_request(request));
  // One that cannot be approved is sent all the same, so that the server refuses it and records that.
  if (!options.yes && request["whyNot"].is_null() && !confirm("Approve it, and make the change now?"))
    throw Exit{1};
  std::fflush(stdout);
  const Json done = api.call({"POST", {"approvals", options.id, "approve"}});
  if (options.client.json) {
    print_json(done);
  } else {
    fmt::print("Approved, and done.\n");
    print_result(done);
  }
  if (done["kind"].text() == "load-keys" && !done["result"]["failures"].items().empty()) throw Exit{1};
}

void reject(const ApprovalOptions& options) {
  const Json request = call_api(
      options.client, post({"approvals", options.id, "reject"}, Json().set("reason", options.reason)));
  if (options.client.json) return print_json(request);
  fmt::print("Request {} is {}. Nothing was changed.\n", request["id"].text(),
             base::printable(request["state"].text()));
}

}  // namespace

void add_approvals(Command program) {
  Command approvals =
      program.subcommand("approvals", "See and decide the changes that wait for a second person");
  Command command = approvals.subcommand("list", "Show the requests that wait");
  ApprovalOptions* options = &command.runs(list_requests);
  command.flag("--all", options->all, "And those that have ended");
  command.option("--limit", options->limit, "The most to show, the newest first").between(1, 1000);
  options->client.declare(command);

  const auto declare = [&](const char* name, const char* summary, void (*action)(const ApprovalOptions&)) {
    command = approvals.subcommand(name, summary);
    options = &command.runs(action);
    command.option("request", "", options->id, "Its number").required();
    options->client.declare(command);
  };
  declare("show", "Show what a request will do, or how it ended", show_request);
  declare("approve", "Show another user's request, and make the change", approve);
  command.flag("--yes", options->yes, "Do not ask");
  declare("reject", "Refuse another user's request", reject);
  command.option("--reason", options->reason, "For that user and the audit trail");
  declare("withdraw", "Take back your own request", reject);
  command.option("--reason", options->reason, "For the audit trail");
}

}  // namespace cli
