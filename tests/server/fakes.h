#pragma once

#include <gmock/gmock.h>

#include "db/users.h"
#include "sts/refusal.h"

// What the tests of the services share.

namespace server {

/// The database behind a fake store. Its port is no number, so a call that is not faked fails at once.
struct NoDatabase : db::Database {
  NoDatabase() : db::Database(Options{.url = "port=none"}) {}
};

/// Returns the code and the message of the call's refusal, or "no refusal".
inline std::string refusal_of(const std::function<void()>& call) {
  try {
    call();
    return "no refusal";
  } catch (const sts::Refusal& refusal) {
    return fmt::format("{}: {}", refusal.code(), refusal.what());
  }
}

/// Matches what refusal_of() returns for this fault, with these words in its message.
inline testing::Matcher<std::string> refuses(sts::Fault fault, const std::string& words) {
  return testing::AllOf(testing::StartsWith(fmt::format("{}: ", sts::error_code(fault))),
                        testing::HasSubstr(words));
}

}  // namespace server
