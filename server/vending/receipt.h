#pragma once

#include <vector>

#include "sts/issue.h"
#include "sts/meter_test.h"

// Tokens as both APIs describe them.

namespace server {

struct ReceiptToken {
  sts::Meter meter;  ///< the meter has the key that this token is under
  std::string check_value;
  std::string id_sm;
  sts::Issue::Vend vend;                            ///< a key change token has no amount and no TID
  std::optional<sts::Issue::KeyChange> new_config;  ///< only the first token of a set has this
};

/// Lists the tokens in the order in which the meter must get them.
std::vector<ReceiptToken> itemise(const sts::Issue& issue);

inline constexpr std::string_view kMeterTestDescription = "InitMeterTest";

struct Verification {
  std::string_view result;  ///< an EVerify code
  std::optional<ReceiptToken> token;
  std::optional<sts::MeterTest> meter_test;
};

}  // namespace server
