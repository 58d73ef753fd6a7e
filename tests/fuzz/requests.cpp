// The path of a vend without the database and the module: a Thrift message, its plan, and the reply.

#include <TokenApi.h>

#include "base/text.h"
#include "emulator/test_keys.h"
#include "idl/message.h"
#include "server/thrift/convert.h"
#include "server/thrift/diagnose.h"
#include "server/vending/plan.h"
#include "tests/fuzz/target.h"

namespace fuzz {
namespace {

using namespace token_api;
using server::Request;

const hsm::KeyCatalog& catalog() {
  static const hsm::KeyCatalog kCatalog = [] {
    hsm::KeyCatalog all;
    for (const auto& key : emulator::test_keys()) all.keys[key.attributes.id] = key.attributes;
    return all;
  }();
  return kCatalog;
}

/// Requests share a statement, so one that PostgreSQL cannot store would fail others with it.
void plan(const Request& request) {
  expect(base::is_printable_ascii(server::Arguments(request).all().dump()), "the arguments fit the ledger");
  server::Plan planned;
  bool is_planned = false;
  may_refuse([&] {
    server::check_message_id(request.message_id);
    planned = make_plans(request, catalog(), base::UtcSecond(base::new_year(2026)), {}).front();
    server::check_user_limits({.units = {100'000}}, planned.order);
    is_planned = true;
  });
  if (!is_planned) return;
  if (planned.claim) expect(planned.claim->earliest < base::new_year(2100), "the minute fits the ledger");

  // From here on the module has been paid, and nothing may throw.
  hsm::Attempt done;
  if (planned.order.key_change) done.key_change.tokens.resize(planned.order.key_change->token_count);
  server::to_thrift(server::to_issue(planned.order, done, "module"));
}

template <class Args>
void read_and_plan(MessageReader& message,
                   const std::function<decltype(Request::operation)(const Args&)>& operation) {
  Args args;
  args.read(&message.body());
  Request request{args.messageId, server::from_thrift(args.meterConfig), operation(args)};
  if constexpr (requires { args.flags; }) request.timing = {args.tokenTime, args.flags};
  plan(request);
}

void thrift_call(std::string_view input) {
  try {
    MessageReader message(input, 1000);
    const std::string& call = message.header().name;
    if (call == "issueCreditToken") {
      read_and_plan<TokenApi_issueCreditToken_args>(
          message, [](const auto& args) { return Request::Credit{args.subclass, args.transferAmount}; });
    } else if (call == "issueMseToken") {
      read_and_plan<TokenApi_issueMseToken_args>(
          message, [](const auto& args) { return Request::Management{args.subclass, args.transferAmount}; });
    } else if (call == "issueSetControlToken") {
      read_and_plan<TokenApi_issueSetControlToken_args>(
          message, [](const auto& args) { return Request::SetControl{args.isFlag, args.index, args.value}; });
    } else if (call == "issueKeyChangeTokens") {
      read_and_plan<TokenApi_issueKeyChangeTokens_args>(
          message, [](const auto& args) { return Request::KeyChange{server::from_thrift(args.newConfig)}; });
    } else {
      read_and_plan<TokenApi_issueDitkChangeTokens_args>(message,
                                                         [](const auto&) { return Request::DitkChange{}; });
    }
  } catch (const apache::thrift::TException&) {
    server::diagnose_arguments(input);
  }
}

template <class Args>
std::string seed(const char* call, int sgc) {
  Args args;
  args.meterConfig = server::to_thrift(sts::Meter{sts::MeterPan::parse("00000000000"),
                                                  sts::Ea::kSta,
                                                  sts::Tct(2),
                                                  {sts::Sgc(sgc), sts::Krn(1)},
                                                  sts::Ti(1)});
  if constexpr (requires { args.transferAmount; }) args.transferAmount = 100;
  if constexpr (requires { args.tokenTime; }) args.tokenTime = 1'772'452'800;
  if constexpr (requires { args.newConfig; }) {
    args.newConfig.toSgc = 201457;
    args.newConfig.toKrn = 1;
  }
  return MessageWriter({call}).finish(args).substr(kFrameHeaderBytes);
}

Inputs thrift_call_seeds() {
  return {seed<TokenApi_issueCreditToken_args>("issueCreditToken", 201457),
          seed<TokenApi_issueCreditToken_args>("issueCreditToken", 123457),
          seed<TokenApi_issueMseToken_args>("issueMseToken", 999001),
          seed<TokenApi_issueSetControlToken_args>("issueSetControlToken", 201457),
          seed<TokenApi_issueKeyChangeTokens_args>("issueKeyChangeTokens", 123456),
          seed<TokenApi_issueDitkChangeTokens_args>("issueDitkChangeTokens", 201457)};
}

}  // namespace

std::vector<Target> request_targets() { return {{"thrift_call", thrift_call, thrift_call_seeds}}; }

}  // namespace fuzz
