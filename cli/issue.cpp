#include <fmt/core.h>

#include "base/text.h"
#include "cli/client/http_client.h"
#include "cli/client/http_request.h"
#include "cli/client/management.h"
#include "cli/client/meter_options.h"
#include "cli/client/receipt.h"
#include "cli/client/slip_options.h"
#include "cli/client/thrift_client.h"
#include "cli/client/token_options.h"
#include "cli/decimal.h"
#include "cli/print.h"
#include "cli/subcommands.h"

namespace cli {
namespace {

using server::Request;

struct IssueOptions {
  ClientOptions client;
  MeterOptions meter;
  std::string message_id;
  std::int64_t subclass = 0;
  std::optional<double> amount;
  std::optional<double> kwh;
  std::optional<std::string> money;
  std::optional<std::int64_t> flag;
  std::optional<std::int64_t> control;
  std::int64_t value = 0;
  std::int64_t manufacturer = 0;
  server::Amendment to;
  bool no_automatic_change = false;
  bool three_tokens = false;
  TokenOptions token;
  bool is_dry_run = false;
  SlipOptions slip;
  const NamedManagement* named = nullptr;
};

server::Amendment destination(const IssueOptions& options) {
  const server::MeterConfig meter = options.meter.config();
  if (meter.is_by_number) return options.to;
  return {options.to.sgc.value_or(meter.sgc), options.to.krn.value_or(meter.krn),
          options.to.ti.value_or(meter.ti)};
}

/// Shown before the call is made, so that it is known even if this process is then ended.
std::string announce_message_id(const IssueOptions& options) {
  std::string id = options.message_id.empty() ? new_message_id() : options.message_id;
  fmt::print(stderr, "messageId {}\n", base::printable(id));
  return id;
}

void print(const IssueOptions& options, const base::Json& result) {
  if (options.client.json) return print_json(result);
  print_receipt(result.items().empty() ? base::Json::Array{result} : result);
}

void rehearse(const IssueOptions& options, const Request& request) {
  const base::Json plan = options.meter.call(options.client, to_http(request, true));
  options.client.json ? print_json(plan) : print_plan(plan, request.meter.drn);
}

/// Prints a reply of the JSON API.
void print_reply(const IssueOptions& options, const base::Json& reply, bool is_by_number) {
  warn_of_earlier(reply);
  if (options.slip.is_wanted && !is_by_number) warn_of_new_key(reply);
  if (options.slip.is_wanted) return options.slip.print(reply, options.client);
  if (!options.client.json)
    return is_by_number ? print_sale_by_number(reply) : print_receipt(reply["tokens"]);
  const base::Json tokens = is_by_number ? all_tokens_in(reply) : reply["tokens"];
  print_json(base::Json::of(tokens.items(), [&](base::Json token) {
    return reply["isReplay"].is_true() ? std::move(token).set("isReplay", true) : token;
  }));
}

/// The Thrift API has no slip, purpose or reference, and no call that gives only a number.
void issue_over_http(const IssueOptions& options, const Request& request) {
  print_reply(options, options.meter.call(options.client, to_http(request, false)),
              request.meter.is_by_number);
}

void issue(const IssueOptions& options, const Operation& operation) {
  Request request{"",
                  options.meter.config(),
                  operation,
                  options.token.timing(),
                  false,
                  options.token.purpose,
                  options.token.reference};
  if (options.to.sgc || options.to.krn || options.to.ti) request.meter.new_config = destination(options);
  request.meter.allow_krn_update = request.meter.allow_ken_update = !options.no_automatic_change;
  request.meter.allow_three_tokens = options.three_tokens;
  options.meter.tell_assumptions();
  if (options.is_dry_run) return rehearse(options, request);
  require_language(options.client);
  request.message_id = announce_message_id(options);
  std::optional<ThriftClient> client;
  if (!request.meter.is_by_number && !options.slip.is_wanted && !request.purpose && !request.reference)
    base::run_loop(client.emplace(options.client.settings()).sign_in());
  try {
    client ? print(options, base::run_loop(client->issue(request))) : issue_over_http(options, request);
  } catch (const net::Disconnected& error) {
    throw std::runtime_error(fmt::format(
        "The reply was lost: {}. Before you try again, run `stsvend issue fetch {}{}`.", error.what(),
        base::printable(request.message_id), options.slip.is_wanted ? " --slip" : ""));
  }
}

void issue_credit(const IssueOptions& options) {
  if (options.money) {
    constexpr std::int64_t kFirstInCurrency = 4;
    const auto units = static_cast<double>(read_decimal(*options.money, "--money", 5));
    return issue(options, Request::Credit{
                              sts::in_range(options.subclass, 0, 7, "--subclass") | kFirstInCurrency, units});
  }
  if (!options.amount && !options.kwh)
    throw std::runtime_error("Give the credit as --kwh, --money or --amount.");
  issue(options, Request::Credit{options.subclass, options.kwh ? *options.kwh * 10 : *options.amount});
}

void issue_management(const IssueOptions& options) {
  issue(options, Request::Management{options.subclass, *options.amount});
}

void issue_named(const IssueOptions& options) {
  issue(options, options.named->with(options.subclass, options.amount.value_or(0)));
}

void issue_set_control(const IssueOptions& options) {
  if (!options.flag && !options.control) throw std::runtime_error("Give --flag or --control.");
  issue(options, Request::SetControl{options.flag.has_value(),
                                     options.flag ? *options.flag : *options.control, options.value});
}

void issue_key_change(const IssueOptions& options) {
  issue(options, Request::KeyChange{destination(options)});
}

void issue_ditk_change(const IssueOptions& options) { issue(options, Request::DitkChange{}); }

void issue_meter_test(const IssueOptions& options) {
  if (options.slip.is_wanted) {
    require_language(options.client);
    const base::Json body = base::Json::Object{{"messageId", announce_message_id(options)},
                                               {"subclass", options.subclass},
                                               {"control", options.control},
                                               {"mfrcode", options.manufacturer}};
    return options.slip.print(call_api(options.client, post({"tokens", "meter-test"}, body)), options.client);
  }
  ThriftClient client(options.client.settings());
  base::run_loop(client.sign_in());
  const server::MeterTestRequest request{announce_message_id(options), options.subclass, *options.control,
                                         options.manufacturer};
  print(options, base::run_loop(client.issue(request)));
}

/// Only the JSON API has the pending key change of a sale by number. A client that cannot reach it made no
/// such sale.
void fetch(const IssueOptions& options) {
  require_language(options.client);
  try {
    const base::Json reply =
        call_api(options.client, Query{{{"messageId", options.message_id}}}.get({"tokens"}));
    // Version 0.2.0 does not say how the sale was made.
    const bool may_be_by_number = reply["slip"].is_null() && !reply["pendingKeyChange"].is_null();
    return print_reply(options, reply, reply["isByNumber"].is_true() || may_be_by_number);
  } catch (const CannotConnect&) {
    if (options.slip.is_wanted) throw;
  }
  ThriftClient client(options.client.settings());
  base::run_loop(client.sign_in());
  print(options, base::run_loop(client.fetch(options.message_id)));
  fmt::print(
      stderr,
      "Warning: the JSON API is out of reach, so any earlier key change that is pending is left out.\n");
}

Argument declare_output(Command command, IssueOptions& options) {
  const Argument slip =
      options.slip.declare(command, options.client, "Print the slip that the customer is to follow");
  options.client.declare(command);
  return slip;
}

Argument declare_call(Command command, IssueOptions& options) {
  command.option("--message-id", options.message_id, "Names the request in the ledger [a new one]");
  return declare_output(command, options);
}

void declare_meter(Command command, IssueOptions& options, bool has_a_key = true) {
  options.meter.declare(command);
  if (has_a_key) {
    command.option("--to-sgc", options.to.sgc, "Change the meter to this supply group");
    command.option("--to-krn", options.to.krn, "Change it to this key revision");
    command.option("--to-ti", options.to.ti, "Change it to this tariff index");
    command.flag("--no-auto-key-change", options.no_automatic_change,
                 "Do not move it to the latest key or KEN");
  }
  command.flag("--three-tokens", options.three_tokens, "The EA07 meter takes a third key change token");
  options.token.declare_reasons(command);
  const Argument dry_run =
      command.flag("--dry-run", options.is_dry_run, "Say what would be issued, and issue nothing");
  declare_call(command, options).excludes(dry_run);
}

void declare_timed(Command command, IssueOptions& options) {
  declare_meter(command, options);
  options.token.declare_timing(command);
}

void declare_credit(Command command) {
  IssueOptions& options = command.runs(issue_credit);
  const Argument kwh = command.option("--kwh", options.kwh, "Electricity, in kWh");
  Argument money =
      command.option("--money", "N", options.money,
                     "Or in whole currency, such as 500 or 12.50, for the kind that --subclass names");
  money.excludes(kwh);
  command
      .option("--amount", options.amount,
              "Or transfer units: tenths of a kWh, kL, m3 or minute, or 0.00001 of currency")
      .excludes(kwh)
      .excludes(money);
  command
      .option("--subclass", options.subclass,
              "0 electricity, 1 water, 2 gas, 3 time; 4 to 7 the same in currency")
      .excludes(kwh);
  declare_timed(command, options);
}

void declare_management(Command command) {
  IssueOptions& options = command.runs(issue_management);
  command
      .option("--subclass", options.subclass,
              "0 limit power, 1 clear credit, 5 clear tamper, 6 limit phase unbalance")
      .required();
  command.option("--amount", options.amount, "Watts; the register to clear, or 65535 for all; 0 for a tamper")
      .required();
  declare_timed(command, options);
}

void declare_named(Command issuing, const NamedManagement& named) {
  Command command = issuing.subcommand(std::string(named.name), std::string(named.summary));
  IssueOptions& options = command.runs(issue_named);
  options.named = &named;
  if (named.takes_watts()) command.option("--watts", options.amount, "The limit").required();
  if (named.takes_subclass())
    command.option("--subclass", options.subclass, "0 electricity, 1 water, 2 gas, 3 time").between(0, 3);
  declare_timed(command, options);
}

void declare_set_control(Command command) {
  IssueOptions& options = command.runs(issue_set_control);
  const Argument flag =
      command.option("--flag", options.flag, "The flag's index; 6 is prepayment for electricity");
  command.option("--control", options.control, "Or the control's").excludes(flag);
  command.option("--value", options.value, "What to set it to").required();
  declare_timed(command, options);
}

void declare_meter_test(Command command) {
  IssueOptions& options = command.runs(issue_meter_test);
  command.option("--control", options.control, "A bit for each test").required();
  command.option("--subclass", options.subclass,
                 "0 or 1; 2 to show a control or flag; 6 to 15 for a manufacturer's own");
  command.option("--mfrcode", options.manufacturer, "That manufacturer's code");
  declare_call(command, options);
}

void declare_fetch(Command command) {
  IssueOptions& options = command.runs(fetch);
  command.option("message-id", "", options.message_id, "Of that request").required();
  declare_output(command, options);
}

}  // namespace

void add_issue(Command program) {
  Command issuing = program.subcommand("issue", "Issue tokens through a running server");
  declare_credit(issuing.subcommand("credit", "A credit token"));
  for (const NamedManagement& named : kNamedManagement) declare_named(issuing, named);
  declare_management(issuing.subcommand("management", "Any token that manages one meter, by its subclass"));
  declare_set_control(issuing.subcommand("set-control", "A token that sets a flag or a control element"));

  Command change =
      issuing.subcommand("key-change", "A key change set; with no --to option, to the latest key");
  declare_meter(change, change.runs(issue_key_change));
  change = issuing.subcommand("ditk-change", "A key change set from the factory's key to this configuration");
  declare_meter(change, change.runs(issue_ditk_change), false);

  declare_meter_test(
      issuing.subcommand("meter-test", "A token that starts a test or a display, and needs no key"));
  declare_fetch(issuing.subcommand("fetch", "The tokens of an earlier request, whose reply was lost"));
}

}  // namespace cli
