#pragma once

#include "base/json.h"
#include "db/ledger/rows.h"
#include "server/vending/receipt.h"

// Tokens in JSON, under the names that they have in the Thrift API.

namespace server {

base::Json to_json(const sts::Meter& meter);
base::Json to_json(const sts::Issue& issue);
/// Lists the tokens of several issues as one array.
base::Json to_json(const std::vector<sts::Issue>& issues);
base::Json to_json(const sts::MeterTest& test);
base::Json to_json(const Verification& verification);

/// Adds `tokens` or `meterTestToken` to an object, if the result has either.
void set_tokens(base::Json& json, const db::Result& result);

/// Writes where a key change leads, as the Thrift API's MeterConfigAdvice.
base::Json to_json(const sts::Issue::KeyChange& change);

}  // namespace server
