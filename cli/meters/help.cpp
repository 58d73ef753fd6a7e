#include <fmt/core.h>

#include "base/text.h"
#include "cli/client/receipt.h"
#include "cli/client/slip_options.h"
#include "cli/meters/commands.h"

namespace cli::meters {
namespace {

using base::Json;

struct HelpOptions {
  OneMeter meter;
  std::vector<std::string> digits;
  std::string id;
  Query query;
  SlipOptions slip;
  bool wants_key_changes = false;
};

void print_finding(const Json& found) {
  print_line("{}: {}", found["finding"].text(), found["advice"].text());
  if (!found["keyChange"].is_null()) {
    fmt::print("\n");
    print_tokens(found["keyChange"]);
  }
  if (!found["soldTokenDec"].is_null())
    fmt::print("\n  The right digits: {}\n",
               base::printable(base::in_groups_of_four(found["soldTokenDec"].text())));
}

void print_finding_with_slip(const HelpOptions& options, const Json& found) {
  print_line("{}: {}", found["finding"].text(), found["advice"].text());
  if (found["slip"].is_null()) return;
  fmt::print("\n");
  options.slip.print(found, options.meter.client);
}

void diagnose_token(const HelpOptions& options) {
  require_language(options.meter.client);
  const Json body = Json().set("drn", options.meter.number).set("tokenDec", base::join(options.digits, " "));
  const Json reply = call_api(options.meter.client, post({"tokens", "diagnose"}, body));
  if (options.meter.client.json) return print_json(reply);
  print_each_finding(reply, [&](const Json& found) {
    options.slip.is_wanted ? print_finding_with_slip(options, found) : print_finding(found);
  });
}

std::string what_came_of(const Json& entry) {
  if (entry["outcome"].text() != "issued")
    return fmt::format("{}: {}", entry["outcome"].text(), entry["eMsgEn"].text());
  std::vector<std::string> parts;
  if (const Json& to = entry["newConfig"]; !to.is_null())
    parts.push_back(fmt::format("Key change to {:0>6}/{}, TI {}", to["toSgc"].text(), to["toKrn"].text(),
                                to["toTi"].text()));
  if (!entry["transfer"].is_null()) parts.push_back(describe_token(entry["transfer"]));
  return base::join(parts, "; ") + book_remarks(entry);
}

void print_key_history(const Json& changes) {
  if (changes.is_null())
    throw std::runtime_error("The server is too old to list key changes. Use `stsvend meters show`.");
  if (changes.items().empty()) fmt::print("No key change was issued for that meter.\n");
  for (const Json& change : changes.items())
    print_line("{}{}{}", describe_change(change), change["isSetAside"].is_true() ? "; set aside" : "",
               change["source"].is_null() ? "" : "; imported from " + change["source"].text());
}

void show_history(const HelpOptions& options) {
  const Json page =
      call_api(options.meter.client, options.query.get({"meters", options.meter.number, "history"}));
  if (options.meter.client.json) return print_json(page);
  if (options.wants_key_changes) return print_key_history(page["keyHistory"]);
  std::vector<Row> rows{{"TIME", "ID", "USER", "WHAT"}};
  for (const Json& entry : page["entries"].items())
    rows.push_back({entry["at"].text(), entry["id"].text(), entry["user"].text(), what_came_of(entry)});
  for (const Json& sale : page["next"].is_null() ? page["imported"].items() : Json::Array()) {
    rows.push_back(
        {sale["at"].text(), "imported", sale["source"].text(),
         (sale["transfer"].is_null() ? "A token" : describe_token(sale["transfer"])) + book_remarks(sale)});
  }
  rows.size() == 1 ? fmt::print("The ledger has nothing for that meter.\n") : print_table(rows);
  if (!page["next"].is_null())
    fmt::print(stderr, "For more, add --before {}\n", base::printable(page["next"].text()));
}

void reprint_entry(const HelpOptions& options) {
  require_language(options.meter.client);
  const Json reply = call_api(options.meter.client, post({"reprints"}, Json().set("id", options.id)));
  warn_of_earlier(reply);
  if (options.slip.is_wanted) return options.slip.print(reply, options.meter.client);
  if (options.meter.client.json) return print_json(reply);
  reply["tokens"].is_null() ? print_tokens(Json::Array{reply["meterTestToken"]})
                            : print_sale_by_number(reply);
}

}  // namespace

void add_help_commands(Command meters) {
  Command command =
      meters.subcommand("diagnose", "Say why a meter may have rejected a token, and what to do");
  HelpOptions& diagnosing = command.runs(diagnose_token);
  diagnosing.meter.declare(command);
  command.option("token", "", diagnosing.digits, "Its digits, or the whole message that has them").required();
  diagnosing.slip.declare(command, diagnosing.meter.client,
                          "Print any tokens as the slip that the customer is to follow");

  command = meters.subcommand("history", "What was sold and refused for a meter, without the tokens");
  HelpOptions& history = command.runs(show_history);
  history.meter.declare(command);
  command.option("--before", "ID", history.query.terms["before"], "Go on after the entry with this id");
  command.flag("--key-changes", history.wants_key_changes,
               "List its key changes instead, which outlive the ledger");

  command = meters.subcommand("reprint", "The tokens of an entry in a meter's history; this is audited");
  HelpOptions& reprinting = command.runs(reprint_entry);
  command.option("id", "", reprinting.id, "The entry's id").required();
  reprinting.slip.declare(command, reprinting.meter.client, "Print the slip that the customer is to follow");
  reprinting.meter.client.declare(command);
}

}  // namespace cli::meters
