#include <algorithm>

#include "base/text.h"
#include "server/books/books.h"
#include "server/http/paging.h"
#include "server/seal/seal_jobs.h"

namespace server {
namespace {

using base::Json;

Json audit_to_json(const db::AuditEntry& entry) {
  Json json = Json::Object{{"id", entry.id},         {"at", base::to_iso(entry.at)}, {"actor", entry.actor},
                           {"action", entry.action}, {"subject", entry.subject},     {"detail", entry.detail},
                           {"kind", entry.kind}};
  if (!entry.changes.is_null()) json.set("changes", entry.changes);
  return json;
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

/// The trail names a meter by its DRN, in plain digits. A user's name may be digits too, and then has no gap.
std::optional<std::string> read_subject(const Fields& query) {
  if (!query.has("subject")) return std::nullopt;
  try {
    return std::string(sts::MeterPan::parse_leniently(query.ungrouped("subject")).drn());
  } catch (const sts::Refusal&) {
    return std::string(base::trim(query.text("subject")));
  }
}

Reply show_audit(HttpCall& call) {
  const Fields& query = call.query;
  const db::AuditFilter filter{read_audit_kinds(query),
                               query.optional(&Fields::text, "user"),
                               query.optional(&Fields::time, "from"),
                               query.optional(&Fields::time, "until"),
                               query.optional(&Fields::whole, "before"),
                               read_limit(query),
                               read_subject(query)};
  const auto page = co_await call.services.books.audit_trail(*call.caller, filter);
  co_return json_response(page_to_json(page, audit_to_json));
}

Reply show_checkpoint(HttpCall& call) {
  std::optional<std::string> note = co_await call.services.seal_jobs.checkpoint();
  if (!note)
    co_return error_response(404, "EService.Disabled",
                             "The ledger has no checkpoint. The setting `seal` turns sealing on.");
  co_return net::HttpResponse{200, {{"content-type", "text/plain; charset=utf-8"}}, std::move(*note)};
}

}  // namespace

Handlers audit_handlers() { return {{"showAudit", show_audit}, {"showCheckpoint", show_checkpoint}}; }

}  // namespace server
