#include <algorithm>
#include <map>

#include <fmt/core.h>

#include "base/text.h"
#include "cli/client/http_client.h"
#include "cli/client/meter_options.h"
#include "cli/client/receipt.h"
#include "cli/client/thrift_client.h"
#include "cli/print.h"
#include "cli/subcommands.h"
#include "server/http/findings.h"
#include "server/slips/token_words.h"
#include "sts/tid.h"

namespace cli {
namespace {

struct VerifyOptions {
  ClientOptions client;
  MeterOptions meter;
  std::vector<std::string> digits;
};

/// The API calls a meter test token valid if it is well formed, whichever maker's it is.
bool is_for_other_meters(const base::Json& verdict, const server::MeterConfig& meter) {
  const base::Json& test = verdict["meterTestToken"];
  return !test.is_null() && !meter_test_in(test).is_for(sts::MeterPan::parse_leniently(meter.drn));
}

std::string explain(const base::Json& verdict, const server::MeterConfig& meter) {
  static const std::map<std::string, std::string> kReasons{
      {"EVerify.Crc", "it is mistyped, or is for another meter, key or tariff index"},
      {"EVerify.DdtkCredit", "it is credit under a default key"},
      {"EVerify.KeyExpired", "its TID is past the key's expiry"}};
  const std::string code = verdict["validationResult"].text();
  if (code != "EVerify.Ok")
    return fmt::format("Not valid: {} [{}]", kReasons.contains(code) ? kReasons.at(code) : "refused", code);
  const base::Json& token = verdict["token"];
  if (token.is_null()) {
    const sts::MeterTest test = meter_test_in(verdict["meterTestToken"]);
    return fmt::format(
        "{} {}: InitMeterTest, control {}",
        is_for_other_meters(verdict, meter) ? "Not valid on this meter. It is for" : "Valid on",
        server::meters_for(test), test.control);
  }
  return fmt::format("Valid for meter {}: {}, TID {}", token["drn"].text(), describe_token(token),
                     token["tid"].text());
}

/// The reply does not name the key's base date, so this goes through those of the standard.
void print_times(const base::Json& token) {
  const auto* tid = token["tid"].as<std::int64_t>();
  if (tid == nullptr || is_key_change(token)) return;
  std::vector<Row> rows{{"KEY'S BASE DATE", "TIME OF THAT TID"}};
  for (const int year : {1993, 2014, 2035})
    rows.push_back(
        {std::to_string(year), base::to_iso(sts::BaseDate::of_year(year).minute_of(sts::Tid(*tid)))});
  print_table(rows, "  ");
}

base::Json ask(const VerifyOptions& options, const server::MeterConfig& meter) {
  const std::string text = base::join(options.digits, " ");
  if (meter.is_by_number) {
    const base::Json body = base::Json().set("drn", meter.drn).set("tokenDec", text);
    return options.meter.call(options.client, post({"tokens", "verify"}, body));
  }
  const documents::PastedText pasted = documents::read_pasted_text(text, "The token");
  ThriftClient client(options.client.settings());
  base::run_loop(client.sign_in());
  if (pasted.tokens.empty()) return base::run_loop(client.verify(meter, base::without_grouping(text)));
  base::Json::Array verdicts;
  for (const std::string& digits : pasted.tokens) {
    const bool is_asked = pasted.tokens.size() == 1 || sts::Token::is_well_formed(digits);
    verdicts.push_back(is_asked ? base::run_loop(client.verify(meter, digits))
                                : base::Json().set("validationResult", "EVerify.Crc"));
  }
  return server::with_findings(pasted, std::move(verdicts));
}

void verify(const VerifyOptions& options) {
  const server::MeterConfig meter = options.meter.config();
  options.meter.tell_assumptions();
  const base::Json reply = ask(options, meter);
  const auto print = [&](const base::Json& verdict) {
    print_line("{}", explain(verdict, meter));
    print_times(verdict["token"]);
  };
  options.client.json ? print_json(reply) : print_each_finding(reply, print);
  const auto is_invalid = [&](const base::Json& verdict) {
    return verdict["validationResult"].text() != "EVerify.Ok" || is_for_other_meters(verdict, meter);
  };
  if (is_invalid(reply) || std::ranges::any_of(reply["findings"].items(), is_invalid)) throw Exit{1};
}

}  // namespace

void add_verify(Command program) {
  Command command = program.subcommand("verify", "Ask a running server what a token holds");
  VerifyOptions& options = command.runs(verify);
  command.option("token", "", options.digits, "Its 20 digits, or a whole message that has tokens").required();
  options.meter.declare(command);
  options.client.declare(command);
  command.footer("The exit status is 1 if a token is not valid for that meter.");
}

}  // namespace cli
