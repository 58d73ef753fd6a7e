#include "db/ledger/fence.h"

#include "cli/database_option.h"
#include "cli/ledger/commands.h"
#include "cli/print.h"
#include "db/schema.h"

namespace cli {
namespace {

/// No module dates an ordinary token further ahead, so a later time is a slip of the finger.
constexpr std::chrono::days kLongestFence{8};

struct FenceOptions {
  DatabaseOption database;
  std::optional<std::string> until;
  bool lifts = false;
  bool json = false;
};

std::optional<base::UtcMinute> wanted_fence(const FenceOptions& options) {
  if (options.lifts) return base::UtcMinute();
  if (!options.until) return std::nullopt;
  const std::optional<base::UtcSecond> time = base::parse_moment(*options.until);
  if (time && *time < base::utc_now() + kLongestFence) return std::chrono::ceil<std::chrono::minutes>(*time);
  throw std::runtime_error(
      fmt::format("--until is {}; give a time such as 2026-03-02T12:10Z, at most {} days ahead.",
                  base::quote(*options.until), kLongestFence.count()));
}

void fence(const FenceOptions& options) {
  const std::optional<base::UtcMinute> wanted = wanted_fence(options);
  db::Database database(options.database.resolve());
  base::run_loop(db::check_schema(database));
  if (wanted) base::run_loop(db::move_tid_fence(database, *wanted, "command line"));
  const db::TidFence state = base::run_loop(db::read_tid_fence(database));
  const bool stops_sales = state.minute > base::utc_now();
  const auto latest = state.latest_tid ? std::optional(base::to_iso(*state.latest_tid)) : std::nullopt;
  if (options.json) {
    return print_json(base::Json::Object{
        {"until", base::to_iso(state.minute)}, {"stopsSales", stops_sales}, {"latestTid", latest}});
  }
  if (state.minute == base::UtcMinute()) {
    fmt::print("There is no fence.\n");
  } else {
    fmt::print("Tokens dated before {} are refused.{}\n", base::to_iso(state.minute),
               stops_sales ? " Selling resumes by itself at that time, or after --lift." : "");
  }
  if (latest) fmt::print("The latest TID that any meter has under a real key is for {}.\n", *latest);
}

}  // namespace

void add_fence(Command ledger) {
  Command command =
      ledger.subcommand("fence", "Refuse tokens before a time, when used TIDs may have been lost");
  FenceOptions& options = command.runs(fence);
  const Argument until = command.option("--until", "TIME", options.until,
                                        "The first time that a token may bear; UTC unless it has an offset");
  command.flag("--lift", options.lifts, "Let selling resume now").excludes(until);
  options.database.declare(command);
  command.json_flag(options.json);
  command.footer("It needs no server. With neither option, it says where the fence stands.");
}

}  // namespace cli
