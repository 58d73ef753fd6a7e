#include "server/thrift/thrift_server.h"

#include <map>

#include <thrift/TApplicationException.h>

#include "base/text.h"
#include "idl/message.h"
#include "server/thrift/calls.h"
#include "server/thrift/diagnose.h"

namespace server {
namespace {

using namespace token_api;
using apache::thrift::TApplicationException;

std::string error_reply(const Header& call, TApplicationException::TApplicationExceptionType type,
                        const std::string& text) {
  return MessageWriter({call.name, MessageType::T_EXCEPTION, call.sequence})
      .finish(TApplicationException(type, text));
}

template <class Args, class Result>
base::Task<std::string> answer_with(ThriftCall& call, Header header, std::unique_ptr<Args> owned) {
  const Args& args = *owned;
  Result result;
  try {
    if constexpr (requires { args.accessToken; }) {
      call.caller = co_await call.services.sessions.authenticate(args.accessToken);
      call.connection.mark_known();
    }
    result.success = co_await call.run(args);
    result.__isset.success = true;
  } catch (const std::exception&) {
    std::string_view message_id;
    if constexpr (requires { args.messageId; }) message_id = args.messageId;
    const sts::Refusal refusal = call.services.refusal(header.name, message_id, call.connection.address());
    result.error.eCode = refusal.code();
    result.error.eMsgEn = base::printable(refusal.what());
    result.__isset.error = true;
  }
  header.type = MessageType::T_REPLY;
  co_return MessageWriter(header).finish(result);
}

/// Reads the arguments at once, or throws, so that the message need not be kept while the call runs.
template <class Args, class Result>
base::Task<std::string> begin(ThriftCall& call, MessageReader& message) {
  auto args = std::make_unique<Args>();  // Thrift generates no way to copy or move these
  args->read(&message.body());
  return answer_with<Args, Result>(call, message.header(), std::move(args));
}

#define STSVEND_CALL(name) {#name, begin<TokenApi_##name##_args, TokenApi_##name##_result>}

base::Task<std::string> at_once(std::string reply) { co_return reply; }

base::Task<std::string> answer(ThriftCall& call, std::string_view message) {
  static const std::map<std::string_view, base::Task<std::string> (*)(ThriftCall&, MessageReader&)> kCalls{
      STSVEND_CALL(ping),
      STSVEND_CALL(signInWithPassword),
      STSVEND_CALL(getStatus),
      STSVEND_CALL(parseIdRecord),
      STSVEND_CALL(loadTransactionLicense),
      STSVEND_CALL(issueCreditToken),
      STSVEND_CALL(issueMeterTestToken),
      STSVEND_CALL(issueMseToken),
      STSVEND_CALL(issueSetControlToken),
      STSVEND_CALL(issueKeyChangeTokens),
      STSVEND_CALL(verifyToken),
      STSVEND_CALL(issueDitkChangeTokens),
      STSVEND_CALL(fetchTokenResult),
      STSVEND_CALL(ctsResetTidList),
  };
  std::optional<MessageReader> reader;
  try {
    const Header& header = reader.emplace(message, kMostRequestElements).header();
    if (header.type != MessageType::T_CALL) {
      return at_once(
          error_reply(header, TApplicationException::INVALID_MESSAGE_TYPE, "Only calls are served."));
    }
    if (const auto found = kCalls.find(header.name); found != kCalls.end())
      return found->second(call, *reader);
    return at_once(error_reply(header, TApplicationException::UNKNOWN_METHOD,
                               "There is no method " + base::quote(header.name) + '.'));
  } catch (const apache::thrift::TException&) {
    if (!reader) throw net::Disconnected("the frame does not hold Thrift's binary protocol");
    return at_once(
        error_reply(reader->header(), TApplicationException::PROTOCOL_ERROR, diagnose_arguments(message)));
  }
}

}  // namespace

base::Task<> serve_thrift(const Services& services, net::Connection& connection) {
  net::Stream& stream = connection.stream();
  while (true) {
    co_await connection.await_request();
    co_await connection.await_bytes(kFrameHeaderBytes);
    const std::size_t size = message_size(stream.received());
    if (size > kLargestRequestBytes)
      throw net::Disconnected("the frame is larger than 1 MiB, or is not a frame");
    co_await connection.await_bytes(kFrameHeaderBytes + size);

    ThriftCall call{services, connection};
    base::Task<std::string> work = answer(call, stream.received().substr(kFrameHeaderBytes, size));
    stream.consume(kFrameHeaderBytes + size);
    const std::string reply = co_await std::move(work);
    co_await connection.reply(reply);
  }
}

}  // namespace server
