#include "db/audit.h"
#include "server/accounts/permissions.h"
#include "server/http/paging.h"

namespace server {
namespace {

using base::Json;

Json audit_to_json(const db::AuditEntry& entry) {
  return Json::Object{{"id", entry.id},         {"at", base::to_iso(entry.at)}, {"actor", entry.actor},
                      {"action", entry.action}, {"subject", entry.subject},     {"detail", entry.detail}};
}

Reply show_audit(HttpCall& call) {
  require(*call.caller, Permission::kAudit);
  const Fields query = Fields::of_query(call.request, {"before", "limit"});
  const int limit = read_limit(query);
  const auto entries = co_await call.services.audit.page(query.optional(&Fields::whole, "before"), limit);
  co_return page_response(entries, limit, audit_to_json);
}

}  // namespace

std::vector<Route> audit_routes() { return {{"GET", "/v1/audit", show_audit}}; }

}  // namespace server
