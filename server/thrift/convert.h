#pragma once

#include <token_api_types.h>

#include "server/status/status.h"
#include "server/vending/receipt.h"
#include "server/vending/request.h"

// Conversions between Thrift's generated types and ours.

namespace server {

Amendment from_thrift(const token_api::MeterConfigAmendment& to);
MeterConfig from_thrift(const token_api::MeterConfigIn& config);

token_api::MeterConfigIn to_thrift(const sts::Meter& meter);
std::vector<token_api::Token> to_thrift(const sts::Issue& issue);
token_api::MeterTestToken to_thrift(const sts::MeterTest& test);
token_api::VerifyResult to_thrift(const Verification& verification);
std::vector<token_api::NodeStatus> to_thrift(const Status& status);

}  // namespace server
