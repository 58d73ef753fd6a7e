#include "server/seal/verdict.h"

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

void SealVerdict::notice(SealFinding odd) {
  if (++noticed <= kMostListed) notices.push_back(std::move(odd));
}

}  // namespace server
