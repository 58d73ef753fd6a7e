#include "server/thrift/calls.h"

#include "base/text.h"
#include "server/accounts/permissions.h"
#include "server/books/books.h"
#include "server/keys/keys.h"
#include "server/status/monitor.h"
#include "server/thrift/convert.h"
#include "server/vending/vending.h"
#include "server/vending/verify.h"

namespace server {
namespace {

using namespace token_api;
using base::Task;
using sts::Fault;
using sts::Refusal;
using Tokens = ThriftCall::Tokens;

Task<Tokens> issue(const ThriftCall& call, Request request) {
  const Origin origin{call.connection.address(), call.arrived};
  const Issued issued = co_await call.services.vending.issue(*call.caller, request, origin);
  co_return to_thrift(issued.issue);
}

}  // namespace

Task<std::string> ThriftCall::run(const TokenApi_ping_args& args) {
  const std::chrono::milliseconds wait(sts::in_range(args.sleepMs, 0, 60'000, "sleepMs"));
  if (args.sleepMs == 0) co_return args.echo;
  const bool has_slept = co_await connection.sleep(wait);
  if (!has_slept)
    throw Refusal(Fault::kService, "Too many pings are asleep. Give a sleepMs of 0, or try again soon.");
  co_return args.echo;
}

Task<SignInResult> ThriftCall::run(const TokenApi_signInWithPassword_args& args) {
  const std::string& version = args.sessionOpts.version;
  if (!version.empty() && version != "1.0" && version != "1.1") {
    throw Refusal(Fault::kSignInVersion, "sessionOpts.version is {}; this server speaks 1.0 and 1.1.",
                  base::quote(version));
  }
  // The realm is not repeated: a client that has its arguments out of order would put a password there.
  if (args.realm != "local") throw Refusal(Fault::kSignInRealm, "realm must be \"local\".");
  const Credentials credentials{args.username, args.password, connection.address()};
  SignInResult result;
  result.accessToken = co_await services.sessions.sign_in(credentials, services.settings.sign_in.token_life);
  connection.mark_known();
  co_return result;
}

Task<std::vector<NodeStatus>> ThriftCall::run(const TokenApi_getStatus_args& /*args*/) {
  require(*caller, Permission::kSeeStatus);
  const Status status = co_await services.monitor.fresh(Scope(*caller));
  co_return to_thrift(status);
}

Task<MeterConfigIn> ThriftCall::run(const TokenApi_parseIdRecord_args& args) {
  co_return to_thrift(sts::parse_meter_record(args.idRecord, base::utc_now()));
}

Task<bool> ThriftCall::run(const TokenApi_loadTransactionLicense_args& args) {
  co_await services.keys.load_licence(*caller, args.licenseText);
  co_return true;
}

Task<Tokens> ThriftCall::run(const TokenApi_issueCreditToken_args& args) {
  return issue(*this, {args.messageId,
                       from_thrift(args.meterConfig),
                       Request::Credit{args.subclass, args.transferAmount},
                       {args.tokenTime, args.flags}});
}

Task<MeterTestToken> ThriftCall::run(const TokenApi_issueMeterTestToken_args& args) {
  const MeterTestRequest request{args.messageId, args.subclass, args.control, args.mfrcode};
  const Origin origin{connection.address(), arrived};
  const sts::MeterTest test = co_await services.vending.issue(*caller, request, origin);
  co_return to_thrift(test);
}

Task<Tokens> ThriftCall::run(const TokenApi_issueMseToken_args& args) {
  return issue(*this, {args.messageId,
                       from_thrift(args.meterConfig),
                       Request::Management{args.subclass, args.transferAmount},
                       {args.tokenTime, args.flags}});
}

Task<Tokens> ThriftCall::run(const TokenApi_issueSetControlToken_args& args) {
  return issue(*this, {args.messageId,
                       from_thrift(args.meterConfig),
                       Request::SetControl{args.isFlag, args.index, args.value},
                       {args.tokenTime, args.flags}});
}

Task<Tokens> ThriftCall::run(const TokenApi_issueKeyChangeTokens_args& args) {
  return issue(*this, {args.messageId, from_thrift(args.meterConfig),
                       Request::KeyChange{from_thrift(args.newConfig)}});
}

Task<VerifyResult> ThriftCall::run(const TokenApi_verifyToken_args& args) {
  const MeterConfig meter = from_thrift(args.meterConfig);
  const Verification verification = co_await verify_token(services, *caller, meter, args.tokenDec);
  co_return to_thrift(verification);
}

Task<Tokens> ThriftCall::run(const TokenApi_issueDitkChangeTokens_args& args) {
  return issue(*this, {args.messageId, from_thrift(args.meterConfig), Request::DitkChange{}});
}

Task<Tokens> ThriftCall::run(const TokenApi_fetchTokenResult_args& args) {
  const Issued issued = co_await services.vending.fetch(*caller, args.reqMessageId, connection.address());
  co_return to_thrift(issued.issue);
}

Task<std::vector<std::string>> ThriftCall::run(const TokenApi_ctsResetTidList_args& args) {
  return services.books.reset_tids(*caller, args.panPattern);
}

}  // namespace server
