#include <algorithm>

#include "base/text.h"
#include "cli/client/receipt.h"
#include "cli/client/thrift_client.h"
#include "cli/dev/dev_meter.h"
#include "cli/dev/dev_settings.h"
#include "cli/dev/private_cluster.h"
#include "cli/open_module.h"
#include "cli/subcommands.h"
#include "server/accounts/permissions.h"
#include "server/accounts/user_admin.h"
#include "server/node/node.h"

namespace cli {
namespace {

namespace fs = std::filesystem;
using base::Task;

const std::string kUser = "dev";
constexpr int kTestSupplyGroup = 201'457;

sts::Meter first_meter() {
  return {sts::MeterPan::from_serial("0123456789"),
          sts::Ea::kMisty1,
          sts::Tct(2),
          {sts::Sgc(kTestSupplyGroup), sts::Krn(1)},
          sts::Ti(1)};
}

/// STSVEND_PASSWORD, or else a random one that stays the same from run to run.
std::string dev_password(const fs::path& folder) {
  const char* given = std::getenv("STSVEND_PASSWORD");
  if (given != nullptr && *given != '\0') return given;
  const fs::path file = folder / "password";
  if (!exists(file)) base::write_file(file, server::random_password() + '\n', base::Readers::kOwner);
  return std::string(base::trim(base::read_text_file(file)));
}

Task<> show_first_token(const config::ClientSettings& client_settings, const std::string& client_option) {
  const server::Request request{"dev-first-token", server::config_of(first_meter(), sts::Ken(255)),
                                server::Request::Credit{0, 500}};
  ThriftClient client(client_settings);
  try {
    co_await client.sign_in();
    const base::Json tokens = co_await client.issue(request);
    fmt::print("\nA first token, issued through that API under a published test key:\n\n");
    print_receipt(tokens);
    const std::string meter_options =
        fmt::format("--meter {} --sgc {}{}", request.meter.drn, kTestSupplyGroup, client_option);
    fmt::print(
        "\nTry these in another terminal:\n\n  {0} issue credit --kwh 25 {1}\n  {0} verify {2} {1}\n  {0} "
        "status{3}\n",
        program_invocation_name, meter_options, tokens.items().back()["tokenDec"].text(), client_option);
  } catch (const std::exception& error) {
    fmt::print("\nNo first token: {}\n", error.what());
  }
}

Task<> welcome(const server::Node& node, const fs::path& folder) {
  const config::Settings& settings = node.services().settings;
  const config::ClientSettings client{
      "127.0.0.1", node.port(),         *node.http_port(), {.authorities = settings.tls.certificate},
      kUser,       dev_password(folder)};
  std::vector<std::string> roles = server::role_names();
  std::erase(roles, "sell");  // `vend` has all of it
  co_await node.services().users.ensure("stsvend dev", kUser, client.password, roles);

  const fs::path client_file = folder / config::kClientFileName;
  fmt::print(
      "\nstsvend is running for development. Ctrl-C stops it.\n\n"
      "  Thrift API  127.0.0.1:{}\n  Console     https://localhost:{}/\n  Sign-in     user {}; the password "
      "is in {}\n",
      client.port, client.http_port, kUser, client_file.string());
  const auto holds_test_keys = [](const config::Module& module) {
    return module.emulator.test_keys && module.emulator.firmware == "vending" &&
           module.link.api == hsm::Api::kSts6;
  };
  if (std::ranges::all_of(settings.modules, holds_test_keys)) {
    const std::string option =
        folder == config::default_dev_folder() ? "" : " --client " + client_file.string();
    co_await show_first_token(client, option);
  }
  fmt::print("\n");
  std::fflush(stdout);
  client.save(client_file);
}

Task<> run(server::Node& node, const fs::path& folder, std::optional<PrivateCluster>& cluster) {
  base::TaskGroup supervision;
  if (cluster) supervision.every(std::chrono::milliseconds(500), [&] { cluster->keep_running(); });
  const std::function<Task<>()> when_serving = [&] { return welcome(node, folder); };
  base::Expected<void> ended = co_await base::catching(node.run(when_serving));
  co_await supervision.join();
  ended.take();
}

void dev(const DevOptions& options) {
  const fs::path folder =
      absolute(options.folder.empty() ? config::default_dev_folder() : options.folder).lexically_normal();
  const base::UniqueFd lock = base::lock_folder(folder);
  remove(folder / config::kClientFileName);  // its coming back says that the service is ready
  config::Settings settings = dev_settings(options, folder);
  server::configure_log(settings.log);
  std::optional<PrivateCluster> cluster;
  if (options.database.empty()) settings.database.url = cluster.emplace(folder).url();
  DevMeter meter(first_meter(), options.kmc, options.sta_tables);
  server::Node node(settings, open_module, &meter);
  base::run_loop(run(node, folder, cluster));
}

}  // namespace

void add_dev(Command program) {
  Command command =
      program.subcommand("dev", "Run the service on this machine with test keys; needs no set-up");
  DevOptions& options = command.runs(dev);
  command.option("--dir", "DIR", options.folder, "Where its state is kept [~/.local/state/stsvend/dev]");
  command.option("--port", options.port, "For Thrift; 0 takes any free port").between(0, 65'535);
  command.option("--http-port", options.http_port, "For the console and the JSON API").between(0, 65'535);
  command.option("--database", "URL", options.database, "Use this PostgreSQL, not a private one");
  command.option("--module", "LINK", options.modules,
                 "Use this module, not the built-in emulator; may be repeated");
  command.option("--firmware", options.firmware, "Of the built-in emulator")
      .one_of({"vending", "manufacturing"});
  command.option("--sta-tables", "FILE", options.sta_tables, "Licensed STA tables for the built-in emulator");
  command.option("--kmc", "DIR", options.kmc, "A test KMC whose keys the console's virtual meter may hold");
  command.footer("The password of the user dev is random, or STSVEND_PASSWORD where that is set.");
}

}  // namespace cli
