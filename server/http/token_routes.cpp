#include <algorithm>

#include "base/text.h"
#include "server/books/books.h"
#include "server/http/entry_json.h"
#include "server/http/findings.h"
#include "server/http/meter_config.h"
#include "server/http/token_json.h"
#include "server/tills/tills.h"
#include "server/vending/verify.h"

namespace server {
namespace {

using base::Json;

/// The Idempotency-Key, the body's messageId, or a new one.
std::string read_message_id(HttpCall& call) {
  const Fields& body = call.body;
  const std::string_view key = call.request.header("idempotency-key");
  call.message_id =
      key.empty() ? body.optional(&Fields::text, "messageId").value_or(db::new_request_id(db::Clock().wall()))
                  : std::string(key);
  if (body.has("messageId") && body.text("messageId") != call.message_id) {
    throw sts::Refusal(sts::Fault::kParamRange,
                       "The Idempotency-Key serves as the messageId. Give one of them, or the same in both.");
  }
  return call.message_id;
}

Json describe_preview(const hsm::Order& order) {
  Json json = Json::Object{
      {"dryRun", true},
      {"costsTransaction", order.is_counted()},
      {"tokenCount", (order.key_change ? order.key_change->token_count : 0) + (order.transfer ? 1 : 0)}};
  if (order.transfer) {
    const sts::ReceiptLine line = sts::receipt_line(*order.transfer);
    json.set("transferAmount", static_cast<double>(order.transfer->units()))
        .set("description", line.description)
        .set("scaledAmount", line.scaled_amount)
        .set("scaledUnitName", line.scaled_unit);
  }
  if (!order.key_change) return json;
  const sts::KeyAttributes& to = order.final_key();
  return json.set("newConfig",
                  to_json({order.final_meter(), to.ken, to.check_value, to.base_date > order.key.base_date}));
}

Json describe_replay(const db::LedgerEntry& earlier) {
  return Json::Object{{"dryRun", true},
                      {"costsTransaction", false},
                      {"tokenCount", itemise(*earlier.result->issue).size()},
                      {"isReplay", true},
                      {"earlier", summary_to_json(earlier)}};
}

/// RFC 9218: urgency 7 is for work in the background.
bool is_background(const net::HttpRequest& request) {
  return std::ranges::any_of(base::split(request.header("priority"), ','),
                             [](std::string_view part) { return base::trim(part) == "u=7"; });
}

Reply issue(HttpCall& call, decltype(Request::operation) operation) {
  const Fields& body = call.body;
  const Request request{read_message_id(call),
                        read_meter(body),
                        operation,
                        {body.whole_or("tokenTime", 0), body.whole_or("flags", 0)},
                        !call.request.header("idempotency-key").empty(),
                        body.optional(&Fields::text, "purpose"),
                        body.optional(&Fields::text, "reference")};
  if (body.flag_or("dryRun", false)) {
    const Preview preview = co_await call.services.vending.preview(*call.caller, request);
    co_return json_response(preview.earlier ? describe_replay(*preview.earlier)
                                            : describe_preview(preview.order));
  }
  const Origin origin{.address = call.address,
                      .arrived = call.arrived,
                      .is_batch = is_background(call.request),
                      .wants_slip = true};
  base::Task<Issued> issuing = body.flag_or("isTillSale", false)
                                   ? call.services.tills.issue(*call.caller, request, origin)
                                   : call.services.vending.issue(*call.caller, request, origin);
  const Issued issued = co_await issuing;
  net::HttpResponse response = json_response(issued_to_json(call, request.message_id, issued));
  if (issued.is_replay) response.headers["idempotent-replayed"] = "true";
  co_return response;
}

template <class Operation>
Reply issue_amount(HttpCall& call) {
  const Fields& body = call.body;
  return issue(call, Operation{body.whole("subclass"), body.real("transferAmount")});
}

Reply issue_set_control(HttpCall& call) {
  const Fields& body = call.body;
  return issue(call, Request::SetControl{body.flag("isFlag"), body.whole("index"), body.whole("value")});
}

Reply issue_key_change(HttpCall& call) {
  const Fields& body = call.body;
  return issue(call, Request::KeyChange{read_amendment(body, read_meter(body).is_by_number)});
}

Reply issue_ditk_change(HttpCall& call) { return issue(call, Request::DitkChange{}); }

Reply issue_meter_test(HttpCall& call) {
  const Fields& body = call.body;
  const MeterTestRequest request{read_message_id(call), body.whole("subclass"), body.whole("control"),
                                 body.whole_or("mfrcode", 0)};
  const Origin origin{call.address, call.arrived};
  const sts::MeterTest test = co_await call.services.vending.issue(*call.caller, request, origin);
  co_return json_response(Json()
                              .set("messageId", request.message_id)
                              .set("meterTestToken", to_json(test))
                              .set("slip", slip_to_json(call, make_slip(test, base::utc_now()))));
}

Reply fetch(HttpCall& call) {
  call.message_id = call.query.text("messageId");
  const Issued issued = co_await call.services.vending.fetch(*call.caller, call.message_id, call.address);
  co_return json_response(issued_to_json(call, call.message_id, issued));
}

Reply verify(HttpCall& call) {
  const Fields& body = call.body;
  const MeterConfig meter = read_meter(body);
  const documents::PastedText pasted = documents::read_pasted_text(body.text("tokenDec"), "tokenDec");
  const std::vector<Verification> verdicts =
      co_await verify_pasted(call.services, *call.caller, meter, pasted);
  const Json replies = Json::of(verdicts, [](const Verification& each) { return to_json(each); });
  co_return json_response(with_findings(pasted, replies.items()));
}

Reply parse_id_record(HttpCall& call) {
  const sts::Meter meter = sts::parse_meter_record(call.body.ungrouped("idRecord"), base::utc_now());
  co_return json_response(to_json(meter).set("ken", 255).set("doe", meter.doe.digits()));
}

Reply reset(HttpCall& call) {
  const std::string pattern = call.body.text("panPattern");
  const std::vector<std::string> drns = co_await call.services.books.reset_tids(*call.caller, pattern);
  co_return json_response(Json().set("drns", Json::of(drns)));
}

}  // namespace

Handlers token_handlers() {
  return {{"issueCredit", issue_amount<Request::Credit>},
          {"issueManagement", issue_amount<Request::Management>},
          {"issueSetControl", issue_set_control},
          {"issueKeyChange", issue_key_change},
          {"issueDitkChange", issue_ditk_change},
          {"issueMeterTest", issue_meter_test},
          {"fetchTokens", fetch},
          {"verifyToken", verify},
          {"parseIdRecord", parse_id_record},
          {"resetTids", reset}};
}

}  // namespace server
