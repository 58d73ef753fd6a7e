#include "base/async/loop.h"
#include "cli/open_module.h"
#include "cli/subcommands.h"
#include "server/node/node.h"

namespace cli {
namespace {

struct ServeOptions {
  std::filesystem::path config;
};

void serve(const ServeOptions& options) {
  const config::Settings settings = config::Settings::load(options.config);
  server::configure_log(settings.log);
  server::Node node(settings, open_module);
  base::run_loop(node.run({}));
}

}  // namespace

void add_serve(Command program) {
  Command command = program.subcommand("serve", "Run the service");
  ServeOptions& options = command.runs(serve);
  command.option("--config", options.config, "The settings, in YAML").shown_as("FILE").required();
  command.footer("SIGTERM finishes the requests in flight and stops. SIGHUP reloads the certificate.");
}

}  // namespace cli
