#include <algorithm>

#include "base/csv.h"
#include "base/text.h"
#include "server/accounts/permissions.h"
#include "server/http/csv_download.h"
#include "server/http/entry_json.h"
#include "server/http/period.h"
#include "server/reports/reports.h"

namespace server {
namespace {

using base::Json;

void read_split(const std::string& list, SalesRequest& request) {
  request.splits_users = request.splits_supply_groups = false;
  if (base::to_lower(list) == "none") return;
  for (const std::string_view part : base::split(list, ',')) {
    const std::string word = base::to_lower(base::trim(part));
    if (word != "user" && word != "sgc" && word != "purpose") {
      throw sts::Refusal(sts::Fault::kParamRange,
                         "split is {}; give any of user, sgc and purpose, with commas between, or none.",
                         base::quote(list));
    }
    (word == "user"  ? request.splits_users
     : word == "sgc" ? request.splits_supply_groups
                     : request.splits_purposes) = true;
  }
}

SalesRequest read_sales_request(const Fields& query) {
  SalesRequest request{.period = read_period(query),
                       .user = query.optional(&Fields::text, "user"),
                       .is_of_imports = query.flag_or("imported", false)};
  if (query.has("purpose")) request.purpose = checked_purpose(query.text("purpose"));
  if (query.has("sgc")) request.sgc = sts::Sgc(query.whole("sgc"));
  if (query.has("split")) read_split(query.text("split"), request);
  return request;
}

base::Task<SalesReport> sales_report_for(HttpCall& call) {
  const SalesRequest request = read_sales_request(call.query);
  co_return co_await call.services.reports.sales(*call.caller, request);
}

/// Until a utility voids a sale or asks for purposes, its scripts get just the rows of version 0.2.0.
bool rows_have_net(const SalesReport& report) {
  return std::ranges::any_of(report.totals, [](const db::SalesTotal& total) {
    return total.taken_off != nullptr || !total.purpose.empty();
  });
}

/// About as much as its JSON and the head of a reply can take, so that the text need not be moved as it
/// grows.
std::size_t most_bytes_of(const SalesReport& report) {
  std::size_t bytes = net::kLargestHttpHeadBytes;
  const std::size_t usual = rows_have_net(report) ? 230 : 140;
  for (const db::SalesTotal& row : report.rows)
    bytes += (row.taken_off ? 300 : usual) + row.user.value_or("").size();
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
  const auto row_to_json = rows_have_net(report) ? sales_total_to_json : gross_total_to_json;
  for (const db::SalesTotal& row : report.rows)
    text += (text.ends_with('[') ? "" : ",") + row_to_json(row).dump();
  text += R"(],"totals":)" + Json::of(report.totals, sales_total_to_json).dump() + "}\n";
  co_return response;
}

Reply download_sales(HttpCall& call) {
  const SalesReport report = co_await sales_report_for(call);
  const bool has_purposes = read_sales_request(call.query).splits_purposes;
  const bool has_net = has_purposes || rows_have_net(report);
  net::HttpResponse response =
      csv_download("sales.csv", fmt::format("period,user,sgc,kind,count,amount,unit,time_zone{}{}\r\n",
                                            has_net ? ",voids,voided,repeats,repeated,net" : "",
                                            has_purposes ? ",purpose" : ""));
  std::string& lines = response.body;
  lines.reserve(most_bytes_of(report));
  for (const db::SalesTotal& row : report.rows) {
    const SalesKind kind = kind_of(row);
    std::vector<std::string> cells{row.period,
                                   row.user.value_or(""),
                                   row.sgc ? std::to_string(*row.sgc) : "",
                                   std::string(kind.name),
                                   std::to_string(row.count),
                                   row.amount,
                                   std::string(kind.unit),
                                   report.time_zone};
    if (has_net) {
      const db::Deductions off = row.deductions();
      cells.insert(cells.end(), {std::to_string(off.voids), off.voided, std::to_string(off.repeats),
                                 off.repeated, off.net});
    }
    if (has_purposes) cells.emplace_back(row.purpose);
    lines += base::csv_line(cells);
  }
  co_return response;
}

}  // namespace

Handlers report_handlers() { return {{"reportSales", show_sales}, {"exportSales", download_sales}}; }

}  // namespace server
