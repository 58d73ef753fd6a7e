#include "base/csv.h"
#include "base/text.h"
#include "server/http/csv_download.h"
#include "server/http/entry_json.h"
#include "server/reports/reports.h"

namespace server {
namespace {

using base::Json;

void read_split(const std::string& list, SalesRequest& request) {
  request.splits_users = request.splits_supply_groups = false;
  if (base::to_lower(list) == "none") return;
  for (const std::string_view part : base::split(list, ',')) {
    const std::string word = base::to_lower(base::trim(part));
    if (word != "user" && word != "sgc") {
      throw sts::Refusal(sts::Fault::kParamRange, "split is {}; give user, sgc, both with a comma, or none.",
                         base::quote(list));
    }
    (word == "user" ? request.splits_users : request.splits_supply_groups) = true;
  }
}

SalesRequest read_sales_request(const Fields& query) {
  const std::string by = base::to_lower(query.text_or("by", "day"));
  if (by != "day" && by != "month")
    throw sts::Refusal(sts::Fault::kParamRange, "by is {}; give day or month.", base::quote(by));
  SalesRequest request{.time_zone = query.optional(&Fields::text, "timeZone"),
                       .is_monthly = by == "month",
                       .last = query.optional(&Fields::whole, "last"),
                       .user = query.optional(&Fields::text, "user")};
  if (query.has("from")) request.from = parse_report_time(query.text("from"), "from");
  if (query.has("until")) request.until = parse_report_time(query.text("until"), "until");
  if (query.has("sgc")) request.sgc = sts::Sgc(query.whole("sgc"));
  if (query.has("split")) read_split(query.text("split"), request);
  return request;
}

base::Task<SalesReport> sales_report_for(HttpCall& call) {
  const SalesRequest request = read_sales_request(call.query);
  co_return co_await call.services.reports.sales(*call.caller, request);
}

/// About as much as its JSON and the head of a reply can take, so that the text need not be moved as it
/// grows.
std::size_t most_bytes_of(const SalesReport& report) {
  std::size_t bytes = net::kLargestHttpHeadBytes;
  for (const db::SalesTotal& row : report.rows) bytes += 140 + row.user.value_or("").size();
  return bytes;
}

Reply show_sales(HttpCall& call) {
  const SalesReport report = co_await sales_report_for(call);
  const std::string today = base::to_iso(base::UtcSecond(report.today.time_since_epoch()));
  Json json = Json::Object{{"timeZone", report.time_zone},
                           {"today", today.substr(0, today.find('T'))},
                           {"by", report.is_monthly ? "month" : "day"}};
  if (report.from) json.set("from", base::to_iso(*report.from));
  if (report.until) json.set("until", base::to_iso(*report.until));
  // The rows are written one by one. As one value, they would take ten times the memory of their text.
  net::HttpResponse response = json_response(json);
  std::string& text = response.body;
  text.reserve(most_bytes_of(report));
  text.replace(text.rfind('}'), std::string::npos, R"(,"rows":[)");
  for (const db::SalesTotal& row : report.rows)
    text += (text.ends_with('[') ? "" : ",") + sales_total_to_json(row).dump();
  text += R"(],"totals":)" + Json::of(report.totals, sales_total_to_json).dump() + "}\n";
  co_return response;
}

Reply download_sales(HttpCall& call) {
  const SalesReport report = co_await sales_report_for(call);
  net::HttpResponse response =
      csv_download("sales.csv", "period,user,sgc,kind,count,amount,unit,time_zone\r\n");
  std::string& lines = response.body;
  lines.reserve(most_bytes_of(report));
  for (const db::SalesTotal& row : report.rows) {
    const SalesKind kind = kind_of(row);
    lines += base::csv_line({row.period, row.user.value_or(""), row.sgc ? std::to_string(*row.sgc) : "",
                             std::string(kind.name), std::to_string(row.count), row.amount,
                             std::string(kind.unit), report.time_zone});
  }
  co_return response;
}

}  // namespace

Handlers report_handlers() { return {{"reportSales", show_sales}, {"exportSales", download_sales}}; }

}  // namespace server
