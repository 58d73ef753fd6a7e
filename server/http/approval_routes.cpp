#include "base/text.h"
#include "server/http/paging.h"
#include "server/http/waiting.h"

namespace server {
namespace {

using base::Json;

Json approval_to_json(const ApprovalView& request) {
  return Json::Object{{"id", request.id},
                      {"kind", request.kind},
                      {"title", request.title},
                      {"effects", request.effects["lines"]},
                      {"state", to_string(request.state)},
                      {"requestedBy", request.requester},
                      {"requestedAt", base::to_iso(request.requested_at)},
                      {"expiresAt", base::to_iso(request.expires_at)},
                      {"role", request.roles},
                      {"whyNot", request.obstacle},
                      {"mayReject", request.may_reject},
                      {"lacksApprover", request.lacks_approver},
                      {"user", request.facts["user"]["name"]},
                      {"decidedBy", request.decided_by},
                      {"decidedAt", request.decided_at ? Json(base::to_iso(*request.decided_at)) : Json()},
                      {"reason", request.reason},
                      {"result", request.result}};
}

std::int64_t approval_id(const HttpCall& call) {
  if (const auto id = base::parse_number<std::int64_t>(call.variables.at(0))) return *id;
  throw sts::Refusal(sts::Fault::kParamRange, "{} is not the number of a request.",
                     base::quote(call.variables.at(0)));
}

Reply list_approvals(HttpCall& call) {
  const Fields& query = call.query;
  const db::ApprovalFilter filter{!query.flag_or("all", false), query.optional(&Fields::whole, "before"),
                                  read_limit(query)};
  const auto page = co_await call.services.approvals.page(*call.caller, filter);
  co_return json_response(page_to_json(page, approval_to_json));
}

Reply show_approval(HttpCall& call) {
  const ApprovalView request = co_await call.services.approvals.show(*call.caller, approval_id(call));
  co_return json_response(approval_to_json(request));
}

Reply approve_change(HttpCall& call) {
  const ApprovalView request = co_await call.services.approvals.approve(*call.caller, approval_id(call));
  co_return json_response(approval_to_json(request));
}

Reply reject_change(HttpCall& call) {
  const std::string reason = call.body.text_or("reason", "");
  const ApprovalView request =
      co_await call.services.approvals.reject(*call.caller, approval_id(call), reason);
  co_return json_response(approval_to_json(request));
}

}  // namespace

Reply submit_change(HttpCall& call, std::string kind, Json arguments) {
  const Submitted submitted = co_await call.services.approvals.submit(*call.caller, kind, arguments);
  if (!submitted.waiting) co_return json_response(submitted.result);
  co_return json_response(waiting_to_json(*submitted.waiting), kWaitingStatus);
}

Json waiting_to_json(const ApprovalView& request) {
  const std::string message = fmt::format(
      "This is not done yet. It waits as request {} for another user with the role {} to approve it, until "
      "{}.",
      request.id, request.roles, base::to_iso(request.expires_at));
  return Json::Object{{"message", message}, {"approval", approval_to_json(request)}};
}

Handlers approval_handlers() {
  return {{"listApprovals", list_approvals},
          {"showApproval", show_approval},
          {"approveChange", approve_change},
          {"rejectChange", reject_change}};
}

}  // namespace server
