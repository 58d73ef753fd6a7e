#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sts/meter.h"
#include "sts/transfer.h"

namespace sts {

/// All the tokens that one call gives a meter, and what is needed to describe them again.
struct Issue {
  struct KeyChange {
    Meter to;
    Ken to_ken;
    std::string to_check_value;
    bool rollover = false;
    std::vector<Token> tokens;

    bool operator==(const KeyChange&) const = default;
  };

  /// A credit or management token, under the new key if there is a key change.
  struct Vend {
    Transfer transfer;
    Tid tid;
    bool is_reserved = false;
    Token token;

    bool operator==(const Vend&) const = default;
  };

  Meter meter;              ///< before any key change
  std::string check_value;  ///< the check value of that meter's vending key
  std::string id_sm;        ///< the module that made the tokens
  std::optional<KeyChange> key_change;
  std::optional<Vend> vend;

  bool operator==(const Issue&) const = default;
};

/// The meter as it is after these tokens.
inline const Meter& final_meter(const Issue& issue) {
  return issue.key_change ? issue.key_change->to : issue.meter;
}

/// The key change alone, without the token that came with it.
inline Issue without_vend(Issue issue) {
  issue.vend.reset();
  return issue;
}

}  // namespace sts
