#pragma once

#include "base/json.h"
#include "cli/client/channel.h"
#include "server/vending/request.h"

namespace cli {

/// One connection to the Thrift API, made when first needed. Results come as JSON with the IDL's names.
/// Calls throw ApiError, or net::Disconnected if their reply was lost.
class ThriftClient {
 public:
  explicit ThriftClient(const config::ClientSettings& settings);

  base::Task<> sign_in();
  void disconnect() { stream_.reset(); }

  base::Task<> ping();
  base::Task<base::Json> status();
  base::Task<base::Json> issue(const server::Request& request);
  base::Task<base::Json> issue(const server::MeterTestRequest& request);
  base::Task<base::Json> fetch(const std::string& message_id);
  base::Task<base::Json> verify(const server::MeterConfig& meter, const std::string& token);

  /// Issues a credit token and returns only its digits, at the least cost to the client.
  base::Task<std::string> vend(const server::Request& request);

 private:
  template <class Result, class Args>
  base::Task<decltype(Result::success)> call(const char* name, std::unique_ptr<Args> args);
  template <class Result, class Args>
  base::Task<base::Json> call_for_json(const char* name, std::unique_ptr<Args> args);

  config::ClientSettings settings_;
  net::TlsContext tls_;
  std::unique_ptr<net::Stream> stream_;
  std::string access_token_;
  std::int32_t sequence_ = 0;
};

/// A messageId that no other call has had.
std::string new_message_id();

}  // namespace cli
