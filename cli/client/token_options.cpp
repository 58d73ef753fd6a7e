#include "cli/client/token_options.h"

#include <fmt/core.h>

#include "base/text.h"
#include "base/utc.h"
#include "db/purposes.h"

namespace cli {

void TokenOptions::declare_timing(Command command) {
  command.option("--time", "TIME", time, "The time of the token, in UTC [now]");
  command.flag("--reserved", is_reserved, "Use the day's reserved TID, 00:01");
}

void TokenOptions::declare_reasons(Command command) {
  command.option("--purpose", purpose, "Why it is made [the user's default]")
      .one_of({db::kPurposes.begin(), db::kPurposes.end()});
  command.option("--reference", "TEXT", reference,
                 "Such as a payment's number. A meter has it once: a repeat gets the first tokens");
}

server::Timing TokenOptions::timing() const {
  const std::int64_t flags = is_reserved ? server::Timing::kSpecialReserved : 0;
  if (time.empty()) return {.flags = flags};
  const std::optional<base::UtcSecond> moment = base::parse_moment(time);
  if (!moment)
    throw std::runtime_error(
        fmt::format("--time is {}; give a UTC time such as 2026-03-02T12:00:00Z.", base::quote(time)));
  return {moment->time_since_epoch().count(), flags | server::Timing::kExternalClock};
}

}  // namespace cli
