#pragma once

#include <TokenApi.h>

#include "net/listener.h"
#include "server/accounts/sessions.h"
#include "server/services.h"

namespace server {

/// One call, from its arguments to its result. Each run() throws what the services throw.
struct ThriftCall {
  using Tokens = std::vector<token_api::Token>;

  base::Task<std::string> run(const token_api::TokenApi_ping_args& args);
  base::Task<token_api::SignInResult> run(const token_api::TokenApi_signInWithPassword_args& args);
  base::Task<std::vector<token_api::NodeStatus>> run(const token_api::TokenApi_getStatus_args& args);
  base::Task<token_api::MeterConfigIn> run(const token_api::TokenApi_parseIdRecord_args& args);
  base::Task<bool> run(const token_api::TokenApi_loadTransactionLicense_args& args);
  base::Task<Tokens> run(const token_api::TokenApi_issueCreditToken_args& args);
  base::Task<token_api::MeterTestToken> run(const token_api::TokenApi_issueMeterTestToken_args& args);
  base::Task<Tokens> run(const token_api::TokenApi_issueMseToken_args& args);
  base::Task<Tokens> run(const token_api::TokenApi_issueSetControlToken_args& args);
  base::Task<Tokens> run(const token_api::TokenApi_issueKeyChangeTokens_args& args);
  base::Task<token_api::VerifyResult> run(const token_api::TokenApi_verifyToken_args& args);
  base::Task<Tokens> run(const token_api::TokenApi_issueDitkChangeTokens_args& args);
  base::Task<Tokens> run(const token_api::TokenApi_fetchTokenResult_args& args);
  base::Task<std::vector<std::string>> run(const token_api::TokenApi_ctsResetTidList_args& args);

  const Services& services;
  net::Connection& connection;
  Caller caller;  ///< set if the call has an accessToken
  base::Deadline arrived = base::Clock::now();
};

}  // namespace server
