#pragma once

#include <optional>
#include <string>

#include "db/values.h"
#include "sts/issue.h"

// What the ledger holds about a request's end.

namespace db {

/// As the type `outcome` in the schema, which explains them.
enum class Outcome { kIssued, kRefused, kWithheld, kUnknown, kAbandoned };

std::string_view to_string(Outcome outcome);

struct Ending {
  Outcome outcome = Outcome::kRefused;
  std::string module;  ///< empty if none was asked
  std::string code;    ///< the eCode and the message, if it was not issued
  std::string detail;
  std::optional<sts::Issue> issue;
  std::optional<sts::Token> meter_test;
};

/// Reads the columns of `results`. Empty where the request has none yet.
std::optional<Ending> read_ending(const Row& row);

/// A new id for a request. Within a process they rise.
std::string new_request_id();

/// Whether the text has the form of one.
bool is_request_id(std::string_view text);

}  // namespace db
