#include <algorithm>

#include "base/text.h"
#include "server/books/books.h"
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
  const Fields& query = call.query;
  const db::AuditFilter filter{read_audit_kinds(query),
                               query.optional(&Fields::text, "user"),
                               query.optional(&Fields::time, "from"),
                               query.optional(&Fields::time, "until"),
                               query.optional(&Fields::whole, "before"),
                               read_limit(query)};
  const auto entries = co_await call.services.books.audit_trail(*call.caller, filter);
  co_return page_response(entries, filter.limit, audit_to_json);
}

}  // namespace

Handlers audit_handlers() { return {{"showAudit", show_audit}}; }

}  // namespace server
