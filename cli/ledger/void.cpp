#include "cli/approvals/requests.h"
#include "cli/client/http_client.h"
#include "cli/ledger/commands.h"
#include "cli/print.h"

namespace cli {
namespace {

struct VoidOptions {
  ClientOptions client;
  std::string id;
  std::string reason;
  std::optional<std::string> replacement;
};

void void_entry(const VoidOptions& options) {
  const base::Json body = base::Json().set("reason", options.reason).set("replacement", options.replacement);
  const base::Json reply = call_api(options.client, post({"ledger", options.id, "void"}, body));
  if (print_if_waiting(reply, options.client.json)) return;
  if (options.client.json) return print_json(reply);
  print_line("Voided: {}.", reply["what"].text());
  print_line("{}", reply["warning"].text());
}

}  // namespace

void add_void(Command ledger) {
  Command command = ledger.subcommand("void", "Mark a sale as not counting; its token still works");
  VoidOptions& options = command.runs(void_entry);
  command.option("id", "ID", options.id, "The entry's id in the ledger").required();
  command.option("--reason", "TEXT", options.reason, "Such as a reversed payment; the help desk sees it")
      .required();
  command.option("--replacement", "ID", options.replacement, "The entry that takes its place");
  options.client.declare(command);
  command.footer("A void cannot be taken back. Reports take it off the period in which it is made.");
}

}  // namespace cli
