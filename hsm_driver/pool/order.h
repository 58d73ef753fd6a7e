#pragma once

#include "hsm_driver/security_module.h"

namespace hsm {

/// What one request needs of one module. It names keys, never registers: those change when keys are loaded.
struct Order {
  struct KeyChange {
    sts::KeyAttributes to;
    sts::Ti to_ti;
    int token_count = 2;
    bool from_ditk = false;
  };

  sts::Meter meter;
  sts::KeyAttributes key;  ///< the meter's; from a DITK, the one that it gets
  std::optional<KeyChange> key_change;
  std::optional<sts::Transfer> transfer;  ///< made after the key change, under the new key
  base::UtcMinute minute;                 ///< the minute of the transfer's TID
  std::optional<sts::Token> to_verify;

  const sts::KeyAttributes& final_key() const { return key_change ? key_change->to : key; }

  sts::Meter final_meter() const {
    sts::Meter changed = meter;
    changed.key = final_key().id;
    if (key_change) changed.ti = key_change->to_ti;
    return changed;
  }

  bool is_credit() const { return transfer && transfer->token_class == sts::TokenClass::kCredit; }
  /// Whether the order costs the module a transaction.
  bool is_counted() const { return is_credit() && !sts::is_test_key(final_key()); }
};

/// Orders of which any one would serve a request, the best first. The later ones do without a key change that
/// nobody asked for.
using Choices = std::vector<const Order*>;

/// How one module did with an order.
struct Attempt {
  enum class Result {
    kDone,
    kRefused,    ///< nothing was charged
    kWithheld,   ///< the module made tokens, but perhaps under another key
    kUnknown,    ///< its reply never came
    kCalledOff,  ///< the module was not asked
  };
  enum class Next { kGiveUp, kAnotherModule, kAnyModule };

  Result result = Result::kRefused;
  Next next = Next::kAnyModule;
  std::string failure;

  KeyChangeSet key_change;
  sts::Token token;
  Verdict verdict;
};

}  // namespace hsm
