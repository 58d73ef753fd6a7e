#include <algorithm>

#include "base/text.h"
#include "db/audit.h"
#include "server/accounts/permissions.h"
#include "server/http/paging.h"

namespace server {
namespace {

using base::Json;

Json audit_to_json(const db::AuditEntry& entry) {
  return Json::Object{{"id", entry.id},         {"at", base::to_iso(entry.at)}, {"actor", entry.actor},
                      {"action", entry.action}, {"subject", entry.subject},     {"detail", entry.detail},
                      {"kind", entry.kind}};
}

std::vector<std::string> read_audit_kinds(const Fields& query) {
  if (!query.has("kind")) return {};
  const std::string list = base::to_lower(query.text("kind"));
  std::vector<std::string> kinds{db::kChangeKind, db::kReadKind, db::kSignInKind};
  if (list == "all") return kinds;
  const std::vector<std::string_view> wanted = base::split(list, ',');
  for (const std::string_view kind : wanted) {
    if (std::ranges::count(kinds, kind) > 0) continue;
    throw sts::Refusal(sts::Fault::kParamRange, "kind is {}; give all, or any of {}, with commas between.",
                       base::quote(kind), base::join(kinds, ", "));
  }
  std::erase_if(kinds, [&](const std::string& kind) { return std::ranges::count(wanted, kind) == 0; });
  return kinds;
}

Reply show_audit(HttpCall& call) {
  require(*call.caller, Permission::kAudit);
  const Fields query = Fields::of_query(call.request, {"kind", "user", "from", "until", "before", "limit"});
  const int limit = read_limit(query);
  const db::AuditFilter filter{read_audit_kinds(query), query.optional(&Fields::text, "user"),
                               query.optional(&Fields::time, "from"), query.optional(&Fields::time, "until"),
                               query.optional(&Fields::whole, "before")};
  const auto entries = co_await call.services.audit.page(filter, limit);
  co_return page_response(entries, limit, audit_to_json);
}

}  // namespace

std::vector<Route> audit_routes() { return {{"GET", "/v1/audit", show_audit}}; }

}  // namespace server
