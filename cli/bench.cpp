#include <cmath>

#include <fmt/core.h>

#include "cli/bench/load.h"
#include "cli/client/http_client.h"
#include "cli/client/http_request.h"
#include "cli/print.h"
#include "cli/subcommands.h"
#include "cli/terminal.h"
#include "net/socket.h"

namespace cli {
namespace {

using base::Json;

struct BenchOptions {
  ClientOptions client;
  Load load{.meter = {.ea = 11,
                      .tct = 2,
                      .sgc = 201'457,
                      .krn = 1,
                      .ti = 1,
                      .ken = 255,
                      .allow_krn_update = false,
                      .allow_ken_update = false}};
  double seconds = 10;
  bool may_spend = false;
};

/// Asks with a dry run, which costs nothing.
void refuse_real_key(const config::ClientSettings& settings, const server::MeterConfig& meter) {
  server::Request request{.meter = meter, .operation = server::Request::Credit{0, 1}};
  request.meter.drn = "00000000000";
  const Json plan = HttpClient(settings).call(to_http(request, true));
  if (!plan["costsTransaction"].is_true()) return;
  throw std::runtime_error(fmt::format(
      "Key {:06}/{} is not a test key: every vend would cost a transaction and make a real token. "
      "To go ahead, give --spend-allowance.",
      meter.sgc, meter.krn));
}

void print_result(const BenchOptions& options, const LoadResult& result) {
  const auto rounded = [](double value, double scale) { return std::round(value * scale) / scale; };
  const std::string calls = options.load.only_pings ? "pings" : "vends";
  Json errors = Json::Object();
  for (const auto& [code, count] : result.errors_by_code) errors.set(code, count);
  const Json json = Json::Object{
      {calls + "_per_second", rounded(static_cast<double>(result.acknowledged) / result.seconds, 100)},
      {calls, result.acknowledged},
      {"seconds", rounded(result.seconds, 1000)},
      {"connections", options.load.connections},
      {"p50_ms", rounded(result.milliseconds_at(0.5), 10'000)},
      {"p99_ms", rounded(result.milliseconds_at(0.99), 10'000)},
      {"errors", result.errors},
      {"errors_by_code", errors},
      {"verified", result.verified},
      {"failed_verification", result.unverified}};
  std::vector<Row> rows;
  for (const auto& [name, value] : json.members()) rows.push_back({name, value.text()});
  options.client.json ? print_json(json) : print_table(rows);
  if (result.errors > 0) fmt::print(stderr, "The first error: {}\n", result.first_error);
}

void bench(const BenchOptions& options) {
  const config::ClientSettings settings = options.client.settings();
  if (!(options.seconds > 0)) throw std::runtime_error("--seconds must be more than 0.");
  Load load = options.load;
  load.length = std::chrono::duration<double>(options.seconds);
  if (load.meter.is_by_number) load.uses_json = true;
  if (load.uses_json && (load.only_pings || load.reconnects))
    throw std::runtime_error("--ping and --reconnect are for the Thrift API only.");
  // Any record may name a real key.
  if (load.meter.is_by_number && !options.may_spend)
    throw std::runtime_error(
        "--by-number cannot tell which keys the records name, so it needs --spend-allowance.");
  if (!load.only_pings && !options.may_spend) refuse_real_key(settings, load.meter);
  net::raise_descriptor_limit();
  const LoadResult result = run_load(settings, load, [&](const LoadResult& so_far) {
    fmt::print(stderr, "{:.0f} s: {} acknowledged, {:.0f} a second, {} errors{}", so_far.seconds,
               so_far.acknowledged, static_cast<double>(so_far.acknowledged) / so_far.seconds, so_far.errors,
               is_watched() ? "  \r" : "\n");
  });
  if (is_watched()) fmt::print(stderr, "\n");
  print_result(options, result);
  if (result.acknowledged == 0 || result.unverified > 0) throw Exit{1};
}

}  // namespace

void add_bench(Command program) {
  Command command = program.subcommand("bench", "Measure how fast a running server vends");
  BenchOptions& options = command.runs(bench);
  Load& load = options.load;
  options.client.declare(command);
  command.option("--connections", load.connections, "Each waits for one reply before its next call")
      .between(1, 10'000);
  command.option("--seconds", options.seconds, "How long to run");
  command.option("--vends", load.most_calls, "Stop sooner, after this many");
  command.option("--meters", load.meters, "How many meters to choose from at random").between(1, 50'000'000);
  command.option("--first-meter", load.first_meter, "The serial number of the first").between(0, 50'000'000);
  command.option("--sgc", load.meter.sgc, "The key's supply group");
  command.option("--krn", load.meter.krn, "Its revision");
  command.option("--ea", load.meter.ea, "The meters' algorithm");
  command.flag("--reconnect", load.reconnects,
               "Connect and sign in for every vend, as some vending systems do");
  command.flag("--http", load.uses_json, "Vend through the JSON API");
  command.flag("--by-number", load.meter.is_by_number,
               "The same, by the meters' records, which must be on that key");
  command.flag("--ping", load.only_pings, "Ping instead of vending, for the ceiling");
  command.flag("--spend-allowance", options.may_spend, "Allow a key that is not a test key");
  command.footer("Every vend goes into the ledger, for meters whose numbers begin with 99.");
}

}  // namespace cli
