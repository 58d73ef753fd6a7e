#pragma once

#include "base/json.h"
#include "server/vending/receipt.h"

// Tokens in JSON, under the names that they have in the Thrift API.

namespace server {

base::Json to_json(const sts::Meter& meter);
base::Json to_json(const sts::Issue& issue);
/// One list of all their tokens.
base::Json to_json(const std::vector<sts::Issue>& issues);
base::Json to_json(const sts::MeterTest& test);
base::Json to_json(const Verification& verification);

/// A MeterConfigAdvice.
base::Json to_json(const sts::Issue::KeyChange& change);

}  // namespace server
