#include "server/seal/verdict.h"

#include <fmt/core.h>

namespace server {

std::string_view to_string(SealFinding::Kind kind) {
  constexpr auto kNames =
      std::to_array<std::string_view>({"edited", "deleted", "inserted", "unsealed", "rollback", "log",
                                       "signature", "totals", "definition", "misdated", "unvouched"});
  return kNames.at(static_cast<std::size_t>(kind));
}

void SealVerdict::add(SealFinding finding) {
  ++found;
  // Those about rows can be legion, and must not crowd out the others.
  if (findings.size() < kMostListed || (finding.table.empty() && findings.size() < 2 * kMostListed))
    findings.push_back(std::move(finding));
}

void SealVerdict::notice(SealFinding odd, std::string_view day) {
  ++noticed;
  if (++listed_notices[{odd.kind, odd.table}] <= kMostListed) return notices.push_back(std::move(odd));
  const bool has_room = unlisted_notices.size() < 10 * kMostListed;
  ++unlisted_notices[{odd.kind, odd.table, std::string(has_room ? day : "on other days")}];
}

std::vector<SealFinding> SealVerdict::all_notices() const {
  std::vector<SealFinding> all = notices;
  for (const auto& [what, count] : unlisted_notices) {
    const auto& [kind, table, day] = what;
    all.push_back({kind, fmt::format("{} more in the {}, dated {}; list them with --from and --until", count,
                                     table, day)});
  }
  return all;
}

}  // namespace server
