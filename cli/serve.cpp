#include "base/async/loop.h"
#include "cli/open_module.h"
#include "cli/subcommands.h"
#include "server/node/node.h"

namespace cli {
namespace {

void serve(const std::filesystem::path& file) {
  const config::Settings settings = config::Settings::load(file);
  server::configure_log(settings.log);
  server::Node node(settings, open_module);
  base::run_loop(node.run({}));
}

}  // namespace

void add_serve(Command program) {
  Command command = program.subcommand("serve", "Run the service");
  command.option("--config", "FILE", command.runs(serve), "The settings, in YAML").required();
  command.footer("SIGTERM finishes the requests in flight and stops. SIGHUP reloads the certificate.");
}

}  // namespace cli
