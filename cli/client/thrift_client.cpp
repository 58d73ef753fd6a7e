#include "cli/client/thrift_client.h"

#include <TokenApi.h>
#include <thrift/TApplicationException.h>

#include "base/crypto.h"
#include "cli/client/thrift_json.h"
#include "idl/message.h"
#include "sts/fields.h"

namespace cli {
namespace {

using namespace token_api;
using base::Json;
using base::Task;
using server::Request;

constexpr std::chrono::minutes kLongestCall{3};

std::int16_t to_i16(std::int64_t value, std::string_view name) {
  return static_cast<std::int16_t>(sts::in_range(value, 0, INT16_MAX, name));
}

MeterConfigAmendment to_thrift(const server::Amendment& amendment) {
  MeterConfigAmendment to;
  to.toSgc = sts::Sgc(amendment.sgc.value(), "toSgc").value();
  to.toKrn = to_i16(amendment.krn.value(), "toKrn");
  to.toTi = to_i16(amendment.ti.value(), "toTi");
  return to;
}

MeterConfigIn to_thrift(const server::MeterConfig& meter) {
  MeterConfigIn config;
  config.drn = meter.drn;
  config.ea = to_i16(meter.ea, "ea");
  config.tct = to_i16(meter.tct, "tct");
  config.sgc = sts::Sgc(meter.sgc).value();
  config.krn = to_i16(meter.krn, "krn");
  config.ti = to_i16(meter.ti, "ti");
  config.ken = to_i16(meter.ken, "ken");
  config.doe = meter.doe;
  config.allowKrnUpdate = meter.allow_krn_update;
  config.allowKenUpdate = meter.allow_ken_update;
  config.allow3Kct = meter.allow_three_tokens;
  if (meter.new_config) config.__set_newConfig(to_thrift(*meter.new_config));
  return config;
}

/// On the heap, since Thrift generates no way to copy or move them.
template <class Args>
std::unique_ptr<Args> args_for(const Request& request) {
  auto args = std::make_unique<Args>();
  args->messageId = request.message_id;
  args->meterConfig = to_thrift(request.meter);
  if constexpr (requires { args->flags; }) {
    args->tokenTime = request.timing.token_time;
    args->flags = request.timing.flags;
  }
  return args;
}

template <class Args>
std::unique_ptr<Args> args_for(const Request& request, const auto& wish) {
  auto args = args_for<Args>(request);
  args->subclass = to_i16(wish.subclass, "subclass");
  args->transferAmount = wish.amount;
  return args;
}

}  // namespace

ThriftClient::ThriftClient(const config::ClientSettings& settings)
    : settings_(settings), tls_(net::TlsContext::for_client(settings.tls)) {}

template <class Result, class Args>
Task<decltype(Result::success)> ThriftClient::call(const char* name, std::unique_ptr<Args> args) {
  if constexpr (requires { args->accessToken; }) args->accessToken = access_token_;
  std::unique_ptr<net::Stream> stream = std::move(stream_);  // kept only if the exchange completes
  if (!stream) stream = co_await open_channel(settings_.host, settings_.port, tls_);
  const base::Deadline deadline = base::after(kLongestCall);
  const Header header{name, MessageType::T_CALL, ++sequence_};
  const std::string request = MessageWriter(header).finish(*args);
  co_await stream->send(request, deadline);
  while (stream->received().size() < kFrameHeaderBytes) co_await stream->receive(deadline);
  const std::size_t size = message_size(stream->received());
  if (size > 64 * kLargestRequestBytes)
    throw std::runtime_error("That port does not speak framed Thrift. Check the client file.");
  while (stream->received().size() < kFrameHeaderBytes + size) co_await stream->receive(deadline);

  MessageReader reply(stream->received().substr(kFrameHeaderBytes, size), 1'000'000);
  if (reply.header().type == MessageType::T_EXCEPTION) {
    apache::thrift::TApplicationException error;
    error.read(&reply.body());
    throw ApiError("TApplicationException", error.what());
  }
  Result result;
  result.read(&reply.body());
  stream->consume(kFrameHeaderBytes + size);
  stream_ = std::move(stream);
  if (!result.__isset.success) throw ApiError(result.error.eCode, result.error.eMsgEn);
  co_return std::move(result.success);
}

template <class Result, class Args>
Task<Json> ThriftClient::call_for_json(const char* name, std::unique_ptr<Args> args) {
  Result result;
  result.success = co_await call<Result>(name, std::move(args));
  result.__isset.success = true;
  JsonBuilder builder;
  result.write(&builder);
  co_return builder.take()["success"];
}

Task<> ThriftClient::sign_in() {
  auto args = std::make_unique<TokenApi_signInWithPassword_args>();
  args->messageId = "sign-in";
  args->realm = "local";
  args->username = settings_.username;
  args->password = settings_.password;
  args->sessionOpts.__set_version("1.1");
  const SignInResult result =
      co_await call<TokenApi_signInWithPassword_result>("signInWithPassword", std::move(args));
  access_token_ = result.accessToken;
}

Task<> ThriftClient::ping() {
  auto args = std::make_unique<TokenApi_ping_args>();
  co_await call<TokenApi_ping_result>("ping", std::move(args));
}

Task<Json> ThriftClient::status() {
  return call_for_json<TokenApi_getStatus_result>("getStatus", std::make_unique<TokenApi_getStatus_args>());
}

Task<Json> ThriftClient::issue(const Request& request) {
  const char* name = server::call_name(request).data();
  if (const auto* credit = std::get_if<Request::Credit>(&request.operation)) {
    return call_for_json<TokenApi_issueCreditToken_result>(
        name, args_for<TokenApi_issueCreditToken_args>(request, *credit));
  }
  if (const auto* management = std::get_if<Request::Management>(&request.operation)) {
    return call_for_json<TokenApi_issueMseToken_result>(
        name, args_for<TokenApi_issueMseToken_args>(request, *management));
  }
  if (const auto* control = std::get_if<Request::SetControl>(&request.operation)) {
    auto args = args_for<TokenApi_issueSetControlToken_args>(request);
    args->isFlag = control->is_flag;
    args->index = to_i16(control->index, "index");
    args->value = to_i16(control->value, "value");
    return call_for_json<TokenApi_issueSetControlToken_result>(name, std::move(args));
  }
  if (const auto* change = std::get_if<Request::KeyChange>(&request.operation)) {
    auto args = args_for<TokenApi_issueKeyChangeTokens_args>(request);
    args->newConfig = to_thrift(change->to);
    return call_for_json<TokenApi_issueKeyChangeTokens_result>(name, std::move(args));
  }
  return call_for_json<TokenApi_issueDitkChangeTokens_result>(
      name, args_for<TokenApi_issueDitkChangeTokens_args>(request));
}

Task<Json> ThriftClient::issue(const server::MeterTestRequest& request) {
  auto args = std::make_unique<TokenApi_issueMeterTestToken_args>();
  args->messageId = request.message_id;
  args->subclass = to_i16(request.subclass, "subclass");
  args->control = request.control;
  args->mfrcode = to_i16(request.manufacturer, "mfrcode");
  return call_for_json<TokenApi_issueMeterTestToken_result>("issueMeterTestToken", std::move(args));
}

Task<Json> ThriftClient::fetch(const std::string& message_id) {
  auto args = std::make_unique<TokenApi_fetchTokenResult_args>();
  args->reqMessageId = message_id;
  return call_for_json<TokenApi_fetchTokenResult_result>("fetchTokenResult", std::move(args));
}

Task<Json> ThriftClient::verify(const server::MeterConfig& meter, const std::string& token) {
  auto args = std::make_unique<TokenApi_verifyToken_args>();
  args->meterConfig = to_thrift(meter);
  args->tokenDec = token;
  return call_for_json<TokenApi_verifyToken_result>("verifyToken", std::move(args));
}

Task<std::string> ThriftClient::vend(const Request& request) {
  auto args = args_for<TokenApi_issueCreditToken_args>(request, std::get<Request::Credit>(request.operation));
  const std::vector<Token> tokens =
      co_await call<TokenApi_issueCreditToken_result>("issueCreditToken", std::move(args));
  co_return tokens.at(tokens.size() - 1).tokenDec;
}

std::string new_message_id() { return base::to_hex(base::random_bytes(16)); }

}  // namespace cli
