#include "server/status/tls_problems.h"

#include <algorithm>

#include <fmt/core.h>

#include "server/status/alerts.h"

namespace server {
namespace {

using Of = net::TlsTerm::Of;

std::string subject_of(const net::TlsTerm& term) {
  switch (term.of) {
    case Of::kCertificate: return "The TLS certificate";
    case Of::kChain: return fmt::format("The certificate {} in the TLS certificate's chain", term.name);
    case Of::kAuthority: return fmt::format("The authority {} in client_ca", term.name);
    case Of::kRevocationList: break;
  }
  return fmt::format("The revocation list of {}, which is still applied,", term.name);
}

}  // namespace

std::vector<TlsProblem> tls_problems(const std::vector<net::TlsTerm>& terms, std::chrono::days notice,
                                     base::UtcSecond now) {
  const bool has_authority = std::ranges::any_of(
      terms, [&](const net::TlsTerm& term) { return term.of == Of::kAuthority && term.holds_at(now); });
  std::vector<TlsProblem> problems;
  for (const net::TlsTerm& term : terms) {
    // A list is usually good for days only.
    const bool is_list = term.of == Of::kRevocationList;
    std::optional<std::string> what = expiry_notice(term.until, is_list ? std::chrono::days(0) : notice, now);
    if (now < term.from && !is_list) what = "is not valid until " + base::to_iso(term.from);
    const bool is_needed = term.of == Of::kAuthority ? !has_authority : !is_list;
    if (what)
      problems.push_back({fmt::format("{} {}.", subject_of(term), *what), is_needed && !term.holds_at(now)});
  }
  return problems;
}

}  // namespace server
