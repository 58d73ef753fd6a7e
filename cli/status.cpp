#include <fmt/core.h>

#include "cli/client/thrift_client.h"
#include "cli/print.h"
#include "cli/subcommands.h"

namespace cli {
namespace {

std::string readable_time(const base::Json& timestamp) {
  const std::optional<base::UtcSecond> time = base::parse_timestamp(timestamp.text());
  return time ? base::to_iso(*time) : "";
}

void print_module(const base::Json& module) {
  const base::Json& info = module["info"];
  print_line("{}: {}, on {}", info["stsvend.Name"].text(), info["stsvend.Health"].text(),
             info["stsvend.Link"].text());
  std::vector<Row> rows;
  if (!info["ModuleId"].text().empty()) {
    rows = {{"Serial number", info["ModuleId"].text()},
            {"Firmware", fmt::format("{} ({}) on {}", info["FirmwareId"].text(), info["ApiType"].text(),
                                     info["HardwareId"].text())},
            {"Clock", readable_time(info["smqd.ex.RtcTimeUtc"])},
            {"Keys", info["stsvend.Keys"].text()},
            {"Transactions left", info["TxCounter"].text()},
            {"Licence ends", readable_time(info["smcq.ex.InhibitVendDateUtc"])},
            {"Licence nonce", info["stsvend.LicenceNonce"].text()}};
  }
  for (const base::Json& alert : module["alerts"].items()) rows.push_back({"Alert", alert["eMsgEn"].text()});
  std::erase_if(rows, [](const Row& row) { return row.back().empty(); });
  print_table(rows, "  ");
}

void status(const ClientOptions& options) {
  ThriftClient client(options.settings());
  base::run_loop(client.sign_in());
  const base::Json modules = base::run_loop(client.status());
  if (options.json) return print_json(modules);
  for (const base::Json& module : modules.items()) print_module(module);
}

}  // namespace

void add_status(Command program) {
  Command command = program.subcommand("status", "Show a running server's modules and alerts");
  command.runs(status).declare(command);
}

}  // namespace cli
