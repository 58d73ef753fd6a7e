#include "cli/client/http_client.h"
#include "cli/print.h"
#include "cli/subcommands.h"
#include "documents/mail/search.h"

namespace cli {
namespace {

struct LicenceOptions {
  ClientOptions client;
  std::filesystem::path file;
};

void load_licence(const LicenceOptions& options) {
  const std::string file = base::read_file(options.file, documents::kLargestMailBytes);
  const base::Json loaded = call_api(options.client, {.method = "POST", .path = {"licences"}, .body = file});
  if (options.client.json) return print_json(loaded);
  const std::string expires = loaded["licenceExpires"].text();
  print_line("{} has {} transactions left{}.", loaded["module"].text(), loaded["transactionsLeft"].text(),
             expires.empty() ? "" : ", until " + expires);
}

}  // namespace

void add_licence(Command program) {
  Command command = program.subcommand("licence", "Load transaction licences into a running server's modules")
                        .subcommand("load", "Load a licence into the module that it is for");
  LicenceOptions& options = command.runs(load_licence);
  command.option("file", "", options.file, "The licence, or an e-mail that holds it").required();
  options.client.declare(command);
}

}  // namespace cli
